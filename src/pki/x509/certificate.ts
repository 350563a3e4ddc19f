import 'reflect-metadata';
import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import { X509Certificate } from '@peculiar/x509';
import { messageOf } from '../../base/input-error.js';
import { printable } from '../../base/text.js';
import type { CertificateSummary, ClaimConstraints } from '../credential.js';
import {
  type Element,
  encode,
  hexOf,
  inside,
  isTrue,
  itemsOf,
  Malformed,
  numberOf,
  oidOf,
  TAG,
  tagged,
  withTag,
} from './der.js';
import { type DistributionPoint, Extensions, GENERAL_NAME, OID, readDistributionPoints } from './extensions.js';
import { type Name, nameFrom } from './name.js';
import { readSigned, type Signed } from './signature.js';
import { readTnAuthList, type TnAuthList } from './tn-auth-list.js';

export const USAGE = { digitalSignature: 0x80, keyCertSign: 0x04, crlSign: 0x02 } as const;

/** A certificate in plain values. Reading one takes a millisecond or more, so it is never done for each call. */
export interface Certificate {
  /** The hash of `der`. */
  id: string;
  der: Buffer;
  signed: Signed;
  serial: string;
  subject: Name;
  issuer: Name;
  notBefore: number;
  notAfter: number;
  /** Undefined if the kind of key is unknown. */
  publicKey: KeyObject | undefined;
  keyId: string | undefined;
  authorityKeyId: string | undefined;
  /** Undefined without basicConstraints. */
  isCa: boolean | undefined;
  pathLength: number;
  /** Bits of USAGE; all are set if the extension is absent. */
  usage: number;
  extendedUsage: { purposes: string[]; critical: boolean } | undefined;
  distributionPoints: DistributionPoint[];
  tnAuthList: TnAuthList | undefined;
  domains: string[];
  wildcardDomains: string[];
  organization: string | undefined;
  constraints: ClaimConstraints[];
  /** Something in it that must be obeyed and that we do not implement. */
  unsupported: string | undefined;
  summary: CertificateSummary;
}

export type CertificateResult = { ok: true; certificate: Certificate } | { ok: false; detail: string };

const KNOWN = new Set<string>([
  OID.subjectKeyId,
  OID.authorityKeyId,
  OID.keyUsage,
  OID.subjectAltName,
  OID.basicConstraints,
  OID.distributionPoints,
  // With any policy acceptable and policy constraints refused, the policies cannot change the outcome.
  OID.policies,
  OID.extendedKeyUsage,
  OID.tnAuthList,
  OID.claimConstraints,
  OID.enhancedClaimConstraints,
]);

// Ignoring one of these would trust more than the CA meant, so they refuse a path even if not marked critical.
const UNIMPLEMENTED = Object.entries({
  '2.5.29.30': 'name constraints',
  '2.5.29.33': 'policy mappings',
  '2.5.29.36': 'policy constraints',
  '2.5.29.54': 'inhibitAnyPolicy',
});
const TN_LIST_BY_REFERENCE = '1.3.6.1.5.5.7.48.14';
// Room for RSA with 16,384 bits. Node takes quadratic time to read the exponent of a key, trusted or not.
const LARGEST_KEY = 2200;
const LONGEST_FIELDS = 2048;
// RFC 5280's ub-organization-name.
const LONGEST_ORGANIZATION = 64;
const NO_KEY = Buffer.from('300a300506032b6570030100', 'hex');
const DOMAIN = /^(?=.{1,253}$)[a-z0-9_-]+(\.[a-z0-9_-]+)*$/;

export const idOf = (der: Buffer) => createHash('sha256').update(der).digest('base64');
export const isSelfIssued = ({ subject, issuer }: Certificate) => subject.key === issuer.key;
export const allows = ({ usage }: Certificate, bit: number) => (usage & bit) !== 0;

export function readCertificate(bytes: Buffer): CertificateResult {
  try {
    // A copy of its own, so that the download or pool that it came in is not kept alive.
    const der = Buffer.allocUnsafeSlow(bytes.length);
    bytes.copy(der);
    return { ok: true, certificate: certificateOf(der) };
  } catch (error) {
    if (error instanceof Malformed) return { ok: false, detail: error.message };
    throw error;
  }
}

function certificateOf(der: Buffer): Certificate {
  const { signed, fields } = readSigned(der);
  const extensionField = withTag(fields, 0xa3);
  const extensions = new Extensions(extensionField && inside(extensionField));
  const keyInfo = fields[fields[0]?.tag === 0xa0 ? 6 : 5];
  const { subject, issuer, commonNames, organization, notBefore, notAfter } = readFields(fields, keyInfo);
  const serial = hexOf(withTag(fields, TAG.integer));
  const basic = extensions.read(OID.basicConstraints, itemsOf);
  const pathLength = basic && withTag(basic, TAG.integer);
  const tnAuthList = extensions.bytes(OID.tnAuthList);
  return {
    id: idOf(der),
    der,
    signed,
    serial,
    subject,
    issuer,
    notBefore,
    notAfter,
    publicKey: keyOf(keyInfo),
    keyId: extensions.hint(OID.subjectKeyId, (value) => value.text('hex')),
    authorityKeyId: extensions.hint(OID.authorityKeyId, (value) => withTag(itemsOf(value), 0x80)?.text('hex')),
    isCa: basic && isTrue(withTag(basic, TAG.boolean)),
    pathLength: pathLength ? numberOf(pathLength) : Number.POSITIVE_INFINITY,
    usage: extensions.read(OID.keyUsage, (value) => tagged(value, TAG.bits).content[1] ?? 0) ?? 0xff,
    extendedUsage: extensions.read(OID.extendedKeyUsage, (value) => ({
      purposes: itemsOf(value).map(oidOf),
      critical: extensions.isCritical(OID.extendedKeyUsage),
    })),
    distributionPoints: extensions.hint(OID.distributionPoints, readDistributionPoints) ?? [],
    tnAuthList: tnAuthList && readTnAuthList(tnAuthList),
    domains: sipDomains(extensions, commonNames),
    wildcardDomains: wildcardDomains(extensions),
    organization,
    constraints: readClaimConstraints(extensions),
    unsupported: unsupportedIn(extensions),
    summary: { subject: subject.text, issuer: issuer.text, serial, notBefore, notAfter },
  };
}

// The library gets the certificate without its key and extensions, and only so much of the rest: it descends into
// every value, and a long TNAuthList, name or identifier would hold up every call for up to half a second.
function readFields(fields: Element[], keyInfo: Element | undefined) {
  const kept = fields.filter(({ tag }) => tag !== 0xa3).map((field) => (field === keyInfo ? NO_KEY : field.bytes));
  if (kept.reduce((size, { length }) => size + length, 0) > LONGEST_FIELDS) {
    throw new Malformed(`its names and identifiers take more than ${LONGEST_FIELDS} bytes`);
  }
  const algorithm = tagged(withTag(fields, TAG.sequence), TAG.sequence).bytes;
  const bare = encode(TAG.sequence, [encode(TAG.sequence, kept), algorithm, encode(TAG.bits, Buffer.of(0, 0))]);
  try {
    const parsed = new X509Certificate(new Uint8Array(bare), { berOptions: { maxNodes: 400 } });
    const [notBefore, notAfter] = [parsed.notBefore.getTime(), parsed.notAfter.getTime()];
    if (Number.isNaN(notBefore + notAfter)) throw new Malformed('a date is unreadable');
    const commonNames = parsed.subjectName.getField('CN');
    const [organization] = parsed.subjectName.getField('O');
    return {
      subject: nameFrom(parsed.subjectName),
      issuer: nameFrom(parsed.issuerName),
      commonNames,
      organization: organization ? printable(organization.slice(0, LONGEST_ORGANIZATION)) : undefined,
      notBefore,
      notAfter,
    };
  } catch (error) {
    throw new Malformed(messageOf(error).slice(0, 200));
  }
}

function keyOf(info: Element | undefined): KeyObject | undefined {
  const key = tagged(info, TAG.sequence).bytes;
  if (key.length > LARGEST_KEY) return undefined;
  try {
    return createPublicKey({ key, format: 'der', type: 'spki' });
  } catch {
    return undefined;
  }
}

function unsupportedIn(extensions: Extensions): string | undefined {
  const constraint = UNIMPLEMENTED.find(([oid]) => extensions.has(oid));
  if (constraint) return constraint[1];
  if (!extensions.has(OID.tnAuthList) && extensions.accessUrl(TN_LIST_BY_REFERENCE)) return 'a TNAuthList by reference';
  const unknown = extensions.unknownCritical(KNOWN);
  return unknown === undefined ? undefined : `the critical extension ${unknown}`;
}

/** RFC 5922 section 7.1. Section 7.2 forbids wildcards. */
function sipDomains(extensions: Extensions, commonNames: string[]): string[] {
  const names = extensions.hint(OID.subjectAltName, itemsOf) ?? [];
  const written = (tag: number) => names.filter((name) => name.tag === tag).map((name) => name.text());
  const hosts = written(GENERAL_NAME.uri).flatMap((uri) =>
    uri.includes('@') ? [] : (/^sip:([^:;?]+)/i.exec(uri)?.[1] ?? []),
  );
  const fallback = extensions.has(OID.subjectAltName) ? written(GENERAL_NAME.dns) : commonNames;
  return (hosts.length > 0 ? hosts : fallback).map((name) => name.toLowerCase()).filter((name) => DOMAIN.test(name));
}

function wildcardDomains(extensions: Extensions): string[] {
  return (extensions.hint(OID.subjectAltName, itemsOf) ?? [])
    .filter(({ tag }) => tag === GENERAL_NAME.dns)
    .map((name) => name.text().toLowerCase())
    .filter((name) => name.startsWith('*.') && DOMAIN.test(name.slice(2)))
    .map((name) => name.slice(2));
}

// The SHA-256 of a certificate, as the settings write it.
const PREFIX = 'sha256:';

/** Also as OpenSSL and browsers print it. Undefined unless it has 64 hexadecimal digits. */
export function readFingerprint(text: string): string | undefined {
  const digits = text.replace(/^sha-?256( fingerprint)?\s*[:=]/i, '').replace(/[\s:]/g, '');
  return /^[0-9a-f]{64}$/i.test(digits) ? PREFIX + digits.toLowerCase() : undefined;
}

export const isFingerprint = (text: string) => text.startsWith(PREFIX);
export const pinOf = (fingerprint: string) => Buffer.from(fingerprint.slice(PREFIX.length), 'hex').toString('base64');
export const fingerprintOf = ({ id }: { id: string }) => PREFIX + Buffer.from(id, 'base64').toString('hex');

const BASELINE_CLAIMS = ['iat', 'orig', 'dest'];

/** RFC 8226 section 8 and RFC 9118. */
function readClaimConstraints(extensions: Extensions): ClaimConstraints[] {
  return (
    [OID.claimConstraints, OID.enhancedClaimConstraints]
      .flatMap((oid) => extensions.read(oid, constraintsOf) ?? [])
      // RFC 9118 section 3: one that excludes a baseline claim counts as absent.
      .filter(({ mustExclude }) => !mustExclude.some((claim) => BASELINE_CLAIMS.includes(claim)))
  );
}

function constraintsOf(value: Element): ClaimConstraints {
  const constraints: ClaimConstraints = { mustInclude: [], mustExclude: [], permittedValues: new Map() };
  let previous = 0;
  for (const field of itemsOf(value)) {
    if (field.tag <= previous || field.tag < 0xa0 || field.tag > 0xa2) {
      throw new Malformed('its claim constraints have an unknown or repeated field');
    }
    previous = field.tag;
    const list = itemsOf(inside(field));
    if (field.tag === 0xa0) constraints.mustInclude = list.map(claimName);
    else if (field.tag === 0xa2) constraints.mustExclude = list.map(claimName);
    else for (const entry of list) permit(constraints.permittedValues, entry);
  }
  return constraints;
}

const claimName = (value: Element | undefined) => tagged(value, TAG.ia5).text();

function permit(permitted: Map<string, string[]>, entry: Element): void {
  const [name, list] = itemsOf(entry);
  const claim = claimName(name);
  if (permitted.has(claim)) throw new Malformed('its claim constraints list the values of one claim twice');
  permitted.set(
    claim,
    itemsOf(list).map((value) => tagged(value, TAG.utf8).text('utf8')),
  );
}
