// Writes the ASN.1 values that @peculiar/x509 has no class for.
import type { KeyObject } from 'node:crypto';
import type { ClaimConstraints } from '../../pki/credential.js';
import { encode as element } from '../../pki/x509/der.js';

export { element };

function unsigned(value: bigint): Buffer {
  const hex = value.toString(16);
  return Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
}

export const sequence = (...items: Uint8Array[]) => element(0x30, items);
export const ia5 = (text: string) => element(0x16, Buffer.from(text));

export function integer(value: bigint): Buffer {
  const bytes = unsigned(value);
  return element(0x02, (bytes[0] as number) < 0x80 ? bytes : [Buffer.of(0), bytes]);
}

export function time(milliseconds: number): Buffer {
  const text = new Date(milliseconds).toISOString().replace(/[-:T]|\.\d+/g, '');
  return text < '2050' ? element(0x17, Buffer.from(text.slice(2))) : element(0x18, Buffer.from(text));
}

export type LabNumber = string | { start: string; count: number };

/** RFC 8226 section 9. */
export function tnAuthList(spcs: string[], numbers: LabNumber[]): Buffer {
  const entry = (number: LabNumber): Buffer => {
    if (typeof number === 'string') return element(0xa2, ia5(number.replace(/^\+/, '')));
    if (number.count === 1) return entry(number.start);
    return element(0xa1, sequence(ia5(number.start.replace(/^\+/, '')), integer(BigInt(number.count))));
  };
  return element(0x30, [...spcs.map((spc) => element(0xa0, ia5(spc))), ...numbers.map(entry)]);
}

export interface LabConstraints extends Partial<Omit<ClaimConstraints, 'permittedValues'>> {
  permittedValues?: Record<string, string[]>;
}

/** RFC 8226 section 8, and with `mustExclude` RFC 9118. */
export function claimConstraints({ mustInclude, permittedValues, mustExclude }: LabConstraints): Buffer {
  const permitted = Object.entries(permittedValues ?? {}).map(([claim, values]) =>
    sequence(ia5(claim), sequence(...values.map((value) => element(0x0c, Buffer.from(value))))),
  );
  const lists = [mustInclude?.map(ia5) ?? [], permitted, mustExclude?.map(ia5) ?? []];
  return sequence(...lists.flatMap((list, index) => (list.length ? [element(0xa0 + index, sequence(...list))] : [])));
}

export const uriName = (url: string) => element(0x86, Buffer.from(url));

/** A DistributionPointName that is one URL. */
export const pointName = (url: string) => element(0xa0, element(0xa0, uriName(url)));

export function toPem(label: string, der: Buffer): string {
  return `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}

export interface LabCertificate {
  /** PEM. */
  certificate: string;
  /** PEM: this certificate and its issuers, without the root. What an `x5u` URL serves. */
  chain: string;
  /** PEM, PKCS #8. */
  key: string;
  privateKey: KeyObject;
  der: Buffer;
  /** Hexadecimal. */
  serial: string;
  subjectDer: Buffer;
  issuerDer: Buffer;
}
