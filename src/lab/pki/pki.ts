// A throw-away PKI for the demo and for tests. Nothing made here is fit for real calls.
import 'reflect-metadata';
import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject, randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import { promisify } from 'node:util';
import * as x509 from '@peculiar/x509';
import type { LabCertificate } from './der.js';
import * as der from './der.js';

export { type CrlOptions, createCrl } from './crl.js';
export type { LabCertificate };

export interface CertificateOptions {
  /** A common name, or a whole name such as `CN=Lab, O=Example`. */
  name?: string;
  keyType?: 'ec' | 'p384' | 'rsa';
  /** Certifies this key instead of a new one. */
  privateKey?: KeyObject;
  /** Milliseconds or a Date. By default from 2020 until ten years from now, which suits fake clocks too. */
  notBefore?: number | Date;
  notAfter?: number | Date;
  /** Hexadecimal. */
  serial?: string;
  spc?: string;
  numbers?: der.LabNumber[];
  /** Each becomes a `sip:` URI in subjectAltName. */
  domains?: string[];
  dnsNames?: string[];
  constraints?: der.LabConstraints;
  crlUrl?: string;
  /** Who signs the CRL at `crlUrl`, if not the issuer. */
  crlIssuer?: LabCertificate;
  pathLength?: number;
  /** An empty list leaves the extension out. */
  keyUsage?: (keyof typeof x509.KeyUsageFlags)[];
  extendedKeyUsage?: string[];
  hash?: 'SHA-1' | 'SHA-256' | 'SHA-384';
  extensions?: { oid: string; critical?: boolean; value: Uint8Array }[];
}

const TEN_YEARS = 3650 * 86_400_000;
const AUTHORITY: CertificateOptions = { keyUsage: ['keyCertSign', 'cRLSign'] };

export function createRoot(options: CertificateOptions = {}): Promise<LabCertificate> {
  return issue(undefined, true, { name: uniqueName('Root'), ...AUTHORITY, ...options });
}

/** With `spc` or `numbers`, it is the parent of delegate certificates. */
export function createIntermediate(issuer: LabCertificate, options: CertificateOptions = {}): Promise<LabCertificate> {
  return issue(issuer, true, { name: uniqueName('Issuing CA'), ...AUTHORITY, ...options });
}

/** An end entity. It has a TNAuthList only if `spc` or `numbers` is given. */
export function createSigner(issuer: LabCertificate, options: CertificateOptions = {}): Promise<LabCertificate> {
  const name = options.spc ? `SHAKEN ${options.spc}` : (options.domains?.[0] ?? uniqueName('Signer'));
  return issue(issuer, false, { name, keyUsage: ['digitalSignature'], ...options });
}

/** Serves both a TLS server and a TLS client. */
export function createTlsCertificate(
  issuer: LabCertificate,
  { hosts = ['localhost', '127.0.0.1', '::1'], ...options }: CertificateOptions & { hosts?: string[] } = {},
): Promise<LabCertificate> {
  const extendedKeyUsage = [x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth];
  return createSigner(issuer, { name: hosts[0] ?? 'localhost', dnsNames: hosts, extendedKeyUsage, ...options });
}

/** A root, an issuing CA under it, and a SHAKEN signer under that. */
export async function createLabPki(signerOptions: CertificateOptions = { spc: '1234' }) {
  const root = await createRoot();
  const intermediate = await createIntermediate(root);
  return { root, intermediate, signer: await createSigner(intermediate, signerOptions) };
}

/** Takes up a saved certificate or chain with its key, both PEM. */
export function loadCertificate(chain: string, key: string): LabCertificate {
  const parsed = new x509.X509Certificate(x509.PemConverter.decodeFirst(chain));
  const bytes = Buffer.from(parsed.rawData);
  return {
    certificate: der.toPem('CERTIFICATE', bytes),
    chain,
    key,
    privateKey: createPrivateKey(key),
    der: bytes,
    serial: parsed.serialNumber,
    subjectDer: Buffer.from(parsed.subjectName.toArrayBuffer()),
    issuerDer: Buffer.from(parsed.issuerName.toArrayBuffer()),
  };
}

const uniqueName = (role: string) => `stirgate lab ${role} ${randomBytes(3).toString('hex')}`;
const spkiOf = (key: KeyObject) => new Uint8Array(createPublicKey(key).export({ type: 'spki', format: 'der' }));

async function newKey(type: CertificateOptions['keyType']): Promise<KeyObject> {
  const generate = promisify(generateKeyPair);
  const pair =
    type === 'rsa'
      ? generate('rsa', { modulusLength: 2048 })
      : generate('ec', { namedCurve: type === 'p384' ? 'P-384' : 'P-256' });
  return (await pair).privateKey;
}

async function issue(issuer: LabCertificate | undefined, isCa: boolean, options: CertificateOptions) {
  const privateKey = options.privateKey ?? (await newKey(options.keyType));
  const issuerKey = issuer?.privateKey ?? privateKey;
  const { name = '', hash = 'SHA-256' } = options;
  const subject = new x509.Name(/^[A-Z]+=/.test(name) ? name : [{ CN: [name] }]);
  const algorithm =
    issuerKey.asymmetricKeyType === 'rsa'
      ? { name: 'RSASSA-PKCS1-v1_5', hash }
      : { name: 'ECDSA', hash, namedCurve: issuerKey.export({ format: 'jwk' }).crv };
  const pkcs8 = new Uint8Array(issuerKey.export({ type: 'pkcs8', format: 'der' }));
  const made = await x509.X509CertificateGenerator.create({
    serialNumber: options.serial ?? `01${randomBytes(11).toString('hex')}`,
    subject,
    issuer: issuer ? new x509.Name(new Uint8Array(issuer.subjectDer)) : subject,
    notBefore: new Date(options.notBefore ?? Date.UTC(2020, 0, 1)),
    notAfter: new Date(options.notAfter ?? Date.now() + TEN_YEARS),
    publicKey: spkiOf(privateKey),
    signingKey: await crypto.subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']),
    signingAlgorithm: algorithm,
    extensions: [
      new x509.BasicConstraintsExtension(isCa, options.pathLength, true),
      await x509.SubjectKeyIdentifierExtension.create(spkiOf(privateKey)),
      await x509.AuthorityKeyIdentifierExtension.create(spkiOf(issuerKey)),
      ...optionalExtensions(options),
    ],
  });
  const issuers = issuer && !issuer.subjectDer.equals(issuer.issuerDer) ? issuer.chain : '';
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
  return loadCertificate(der.toPem('CERTIFICATE', Buffer.from(made.rawData)) + issuers, key);
}

function* optionalExtensions(options: CertificateOptions): Generator<x509.Extension> {
  const { keyUsage = [], extendedKeyUsage, spc, numbers, constraints, crlUrl, crlIssuer } = options;
  const raw = (oid: string, value: Uint8Array, critical = false) =>
    new x509.Extension(oid, critical, new Uint8Array(value));
  const usage = keyUsage.reduce((flags, name) => flags | x509.KeyUsageFlags[name], 0);
  if (usage) yield new x509.KeyUsagesExtension(usage, true);
  if (extendedKeyUsage) yield new x509.ExtendedKeyUsageExtension(extendedKeyUsage);
  const names: x509.JsonGeneralNames = [
    ...(options.domains ?? []).map((domain) => ({ type: 'url' as const, value: `sip:${domain}` })),
    ...(options.dnsNames ?? []).map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value })),
  ];
  if (names.length > 0) yield new x509.SubjectAlternativeNameExtension(names);
  if (spc || numbers) yield raw('1.3.6.1.5.5.7.1.26', der.tnAuthList(spc ? [spc] : [], numbers ?? []));
  if (constraints) yield raw(`1.3.6.1.5.5.7.1.${constraints.mustExclude ? 33 : 27}`, der.claimConstraints(constraints));
  if (crlUrl) {
    const signedBy = crlIssuer ? [der.element(0xa2, der.element(0xa4, crlIssuer.subjectDer))] : [];
    yield raw('2.5.29.31', der.sequence(der.sequence(der.pointName(crlUrl), ...signedBy)));
  }
  for (const { oid, value, critical } of options.extensions ?? []) yield raw(oid, value, critical);
}
