// Written directly, because the library's generator is too slow for a list of a hundred thousand entries.
import { sign } from 'node:crypto';
import { element, integer, type LabCertificate, pointName, sequence, time, toPem, uriName } from './der.js';

export interface CrlOptions {
  /** Certificates, or just a hexadecimal serial with, in an indirect CRL, its issuer's name. */
  revoked?: { serial: string; issuerDer?: Buffer; revokedAt?: number }[];
  /** Milliseconds. By default from 2020 until a year from now. */
  thisUpdate?: number;
  nextUpdate?: number;
  /** Names each entry's issuer, as the STI-PA's CRL does. */
  indirect?: boolean;
  /** Where it says that it is published. */
  url?: string;
  /** Where it says that its signer's certificate is. */
  signerUrl?: string;
}

const oid = (hex: string) => element(0x06, Buffer.from(hex, 'hex'));
const ECDSA_SHA256 = sequence(oid('2a8648ce3d040302'));
const RSA_SHA256 = sequence(oid('2a864886f70d01010b'), element(0x05, []));
const CRL_NUMBER = oid('551d14');
const ISSUING_POINT = oid('551d1c');
const CERTIFICATE_ISSUER = oid('551d1d');
const INFORMATION_ACCESS = oid('2b06010505070101');
const CA_ISSUERS = oid('2b06010505073002');

const plain = (id: Buffer, value: Buffer) => sequence(id, element(0x04, value));
const critical = (id: Buffer, value: Buffer) => sequence(id, element(0x01, Buffer.of(0xff)), element(0x04, value));

export function createCrl(signer: LabCertificate, options: CrlOptions = {}): { pem: string; der: Buffer } {
  const { thisUpdate = Date.UTC(2020, 0, 1), nextUpdate = Date.now() + 365 * 86_400_000 } = options;
  const { indirect, url, signerUrl } = options;
  const issued = time(thisUpdate);
  const entries = (options.revoked ?? []).map(({ serial, issuerDer, revokedAt }) =>
    sequence(
      integer(BigInt(`0x${serial}`)),
      revokedAt === undefined ? issued : time(revokedAt),
      ...(indirect && issuerDer ? [sequence(critical(CERTIFICATE_ISSUER, sequence(element(0xa4, issuerDer))))] : []),
    ),
  );
  const point = [...(url ? [pointName(url)] : []), ...(indirect ? [element(0x84, Buffer.of(0xff))] : [])];
  const extensions = [plain(CRL_NUMBER, integer(BigInt(Math.floor(thisUpdate / 1000))))];
  if (point.length > 0) extensions.push(critical(ISSUING_POINT, sequence(...point)));
  if (signerUrl) extensions.push(plain(INFORMATION_ACCESS, sequence(sequence(CA_ISSUERS, uriName(signerUrl)))));

  const algorithm = signer.privateKey.asymmetricKeyType === 'rsa' ? RSA_SHA256 : ECDSA_SHA256;
  const signed = sequence(
    integer(1n),
    algorithm,
    signer.subjectDer,
    issued,
    time(nextUpdate),
    ...(entries.length > 0 ? [element(0x30, entries)] : []),
    element(0xa0, sequence(...extensions)),
  );
  const der = sequence(signed, algorithm, element(0x03, [Buffer.of(0), sign('sha256', signed, signer.privateKey)]));
  return { pem: toPem('X509 CRL', der), der };
}
