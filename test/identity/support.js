import { generateKeyPairSync, sign } from 'node:crypto';
import { signMessage } from '../../src/identity/signing/signer.js';
import { SCHEMES } from '../../src/identity/verdict.js';
import { verifyMessage } from '../../src/identity/verifying/verifier.js';
import { parseMessage } from '../../src/sip/parser.js';

export const NOW = Date.UTC(2026, 0, 15, 12);
export const IAT = NOW / 1000;
export const DATE = 'Thu, 15 Jan 2026 12:00:00 GMT';
export const CALLER = '12025550100';
export const CALLED = '12025550199';
export const SDP =
  'v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\na=fingerprint:sha-256 4A:AD:B9\r\n';

const ec = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve });
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = { numbers: { spcs: ['1234'], ranges: [] }, spc: '1234' };
const range = (start, count) => ({ numbers: { spcs: [], ranges: [{ start, count }] } });
const known = new Map();

/** A signer whose certificate the stand-in credential source knows. */
export function signerWith(name, fields, { keys = ec(), purpose = 'number' } = {}) {
  const url = `https://certs.example.com/${name}.pem`;
  const blank = { notBefore: 0, notAfter: NOW * 2, domains: [], wildcardDomains: [], constraints: [], chain: [] };
  known.set(url, { purpose, credential: { publicKey: keys.publicKey, ...blank, ...fields } });
  return { url, key: keys.privateKey, publicKey: keys.publicKey };
}

export const carrier = signerWith('carrier', provider);
export const owner = signerWith('owner', range(CALLER, 10));
export const stranger = signerWith('stranger', range('13035550100', 10));
export const domain = signerWith('domain', { domains: ['example.com'] }, { purpose: 'domain' });
export const p384 = signerWith('p384', provider, { keys: ec('P-384') });
export const rsaOwner = signerWith('rsa-owner', range(CALLER, 10), { keys: rsa });
export const rsaDomain = signerWith('rsa-domain', { domains: ['example.com'] }, { keys: rsa, purpose: 'domain' });
export const unreachable = { url: 'https://certs.example.com/gone.pem', key: carrier.key };

export function credentialSource(content = {}) {
  const fetched = [];
  return {
    fetched,
    get(url, purpose) {
      fetched.push(url);
      const entry = known.get(url);
      if (!entry) return Promise.resolve({ ok: false, status: 'bad-info', reason: 'unreachable', detail: 'gone' });
      const { credential } = entry;
      if (entry.purpose === purpose) return { ok: true, credential, detail: 'trusted' };
      return { ok: false, status: 'bad-credential', reason: 'untrusted', detail: 'no root', credential };
    },
    async content(url) {
      fetched.push(url);
      return url in content
        ? { ok: true, bytes: Buffer.from(content[url]) }
        : { ok: false, reason: 'x', detail: 'gone' };
    },
  };
}

export function parse(wire) {
  const { message, fault } = parseMessage(wire);
  if (fault) throw new Error(fault.cause);
  return message;
}

export function invite(headers = [], fields = {}) {
  const { from = `<sip:+${CALLER}@example.com>`, to = `<sip:+${CALLED}@pbx.example.net>`, body = '' } = fields;
  const { method = 'INVITE', uri = `sip:+${CALLED}@pbx.example.net`, callId = 'call-1' } = fields;
  const lines = [
    `${method} ${uri} SIP/2.0`,
    'Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1',
    `From: ${from};tag=1`,
    `To: ${to}`,
    `Call-ID: ${callId}`,
    `CSeq: 1 ${method}`,
    'Contact: <sip:caller@192.0.2.1>',
    ...(body ? [`Content-Type: ${fields.type ?? 'application/sdp'}`] : []),
    ...headers,
  ];
  return parse(`${lines.join('\r\n')}\r\n\r\n${body}`);
}

export const encode = (value) =>
  Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)).toString('base64url');

/** Made with node:crypto alone, so that the verifier is not judged by its own signer. */
export function jws(header, claims, key) {
  const input = `${encode(header)}.${encode(claims)}`;
  return `${input}.${sign('sha256', Buffer.from(input), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
}

export const BASE_CLAIMS = { dest: { tn: [CALLED] }, iat: IAT, orig: { tn: CALLER } };

export function token(ppt, claims = {}, signer = carrier, header = {}) {
  const attested = ppt === 'shaken' ? { attest: 'A', origid: 'origin-1' } : {};
  const all = typeof claims === 'string' ? claims : { ...BASE_CLAIMS, ...attested, ...claims };
  return jws({ alg: 'ES256', ppt, typ: 'passport', x5u: signer.url, ...header }, all, signer.key);
}

/** A whole Identity header line. */
export function identity(ppt, claims, signer = carrier, header = {}) {
  return `Identity: ${token(ppt, claims, signer, header)};info=<${signer.url}>;alg=ES256${ppt ? `;ppt=${ppt}` : ''}`;
}

export const SETTINGS = { schemes: SCHEMES, freshness: 60_000, divertedFreshness: 3_600_000 };

/** Also holds every test to the rule that an explanation reaches the same verdict. */
export async function verify(message, { schemes = SCHEMES, content, ...options } = {}) {
  const shared = { settings: { ...SETTINGS, schemes }, at: NOW, ...options };
  const credentials = credentialSource(content);
  const verdict = await verifyMessage(message, { credentials, ...shared });
  const other = await verifyMessage(message, { credentials: credentialSource(content), ...shared, explain: true });
  if (outcome(other) !== outcome(verdict)) throw new Error(`explained ${outcome(other)}, judged ${outcome(verdict)}`);
  return { ...verdict, outcome: outcome(verdict), fetched: credentials.fetched };
}

export const outcome = ({ status, reason, verstat }) => `${status} ${reason ?? verstat}`;
export const PASSED = 'verified TN-Validation-Passed';
export const UNATTESTED = 'verified No-TN-Validation';
export const checkOf = ({ checks }, name) => checks.find((check) => check.name === name);

export async function signed(message, { key, url }, options = {}) {
  const result = await signMessage(message, { key, url, at: NOW, ...options });
  if (!result.signed) throw new Error(result.reason);
  return message;
}

/** The message with one piece of its text changed. */
export function edited(message, from, to) {
  const wire = message.toWire().replace(/Content-Length: \d+\r\n/, '');
  const changed = wire.replace(from, to);
  if (changed === wire) throw new Error(`nothing matches ${from}`);
  return parse(changed);
}
