// Reads a CRL (RFC 5280 section 5) into an index by issuer and serial. Whether to believe it is decided elsewhere.

import { inSlices } from '../../base/time-slice.js';
import type { Certificate } from './certificate.js';
import { type Element, hexOf, inside, isTime, isTrue, itemsOf, Malformed, TAG, timeOf, withTag } from './der.js';
import { directoryNames, Extensions, OID, type PointName, readPointName } from './extensions.js';
import { type Name, readName } from './name.js';
import { readSigned, type Signed } from './signature.js';

/** Its issuingDistributionPoint. */
export interface CrlScope {
  /** Equal for CRLs of which the newer replaces the older. */
  key: string;
  point: PointName | undefined;
  indirect: boolean;
  holdsLeaves: boolean;
  holdsCas: boolean;
  /** It holds only some of the reasons for revocation. */
  partial: boolean;
}

export interface Crl {
  der: Buffer;
  signed: Signed;
  issuer: Name;
  thisUpdate: number;
  nextUpdate: number | undefined;
  scope: CrlScope;
  signerUrl: string | undefined;
  /** A critical extension that we do not implement, for which the CRL must not be used. */
  unsupported: string | undefined;
  size: number;
  /** By issuer's name and then serial: the time of revocation. */
  revoked: Map<string, Map<string, number>>;
}

export type CrlResult = { ok: true; crl: Crl } | { ok: false; detail: string };

const KNOWN = new Set<string>([OID.issuingDistributionPoint, OID.authorityKeyId, OID.crlNumber]);
const KNOWN_IN_ENTRY = new Set<string>([OID.certificateIssuer, OID.reasonCode, OID.invalidityDate]);
const CA_ISSUERS = '1.3.6.1.5.5.7.48.2';
const REMOVE_FROM_CRL = 8;

export function revokedAt(crl: Crl, { issuer, serial }: Certificate): number | undefined {
  return crl.revoked.get(issuer.key)?.get(serial);
}

export async function readCrl(der: Buffer): Promise<CrlResult> {
  try {
    return { ok: true, crl: await inSlices(crlOf(der)) };
  } catch (error) {
    if (error instanceof Malformed) return { ok: false, detail: error.message };
    throw error;
  }
}

function* crlOf(der: Buffer): Generator<void, Crl> {
  const { signed, fields } = readSigned(der);
  const [, issuer, thisUpdate, ...rest] = fields[0]?.tag === TAG.integer ? fields.slice(1) : fields;
  if (issuer?.tag !== TAG.sequence) throw new Malformed('it names no issuer');
  const extensionField = withTag(rest, 0xa0);
  const extensions = new Extensions(extensionField && inside(extensionField));
  const crl: Crl = {
    der,
    signed,
    issuer: readName(issuer),
    thisUpdate: timeOf(thisUpdate),
    nextUpdate: isTime(rest[0]) ? timeOf(rest[0]) : undefined,
    scope: scopeOf(extensions),
    signerUrl: extensions.accessUrl(CA_ISSUERS),
    unsupported: extensions.unknownCritical(KNOWN),
    size: 0,
    revoked: new Map(),
  };
  yield* index(crl, withTag(rest, TAG.sequence) ?? []);
  return crl;
}

function scopeOf(extensions: Extensions): CrlScope {
  const fields = extensions.read(OID.issuingDistributionPoint, itemsOf) ?? [];
  const point = withTag(fields, 0xa0);
  const [onlyLeaves, onlyCas, indirect, onlyAttributes] = [0x81, 0x82, 0x84, 0x85].map((tag) =>
    isTrue(withTag(fields, tag)),
  );
  return {
    key: extensions.bytes(OID.issuingDistributionPoint)?.toString('base64') ?? '',
    point: point && readPointName(point),
    indirect: indirect === true,
    holdsLeaves: !onlyCas && !onlyAttributes,
    holdsCas: !onlyLeaves && !onlyAttributes,
    partial: withTag(fields, 0x83) !== undefined,
  };
}

function* index(crl: Crl, entries: Iterable<Element>): Generator<void> {
  const issuerKeys = new Map<string, string>();
  // Section 5.3.3: an entry that names no issuer has that of the entry before it.
  let issuerKey = crl.issuer.key;
  for (const entry of entries) {
    const [serial, date, list] = itemsOf(entry);
    const extensions = list && new Extensions(list);
    crl.unsupported ??= extensions?.unknownCritical(KNOWN_IN_ENTRY);
    const named = extensions?.bytes(OID.certificateIssuer)?.toString('latin1');
    if (named !== undefined) {
      const readKey = (names: Element) => directoryNames(names)[0]?.key;
      issuerKey = issuerKeys.get(named) ?? extensions?.read(OID.certificateIssuer, readKey) ?? '';
      issuerKeys.set(named, issuerKey);
    }
    if (extensions?.hint(OID.reasonCode, ({ content }) => content[0]) !== REMOVE_FROM_CRL) {
      const serials = crl.revoked.get(issuerKey) ?? new Map<string, number>();
      crl.revoked.set(issuerKey, serials.set(hexOf(serial), timeOf(date)));
      crl.size++;
    }
    yield;
  }
}
