// Any bytes as a saved request, through the verifier under every scheme.
// Text in «guillemets» is signed as a PASSporT's `header|claims`, so that the fuzzer also gets past the signature.
import { ok, strictEqual } from 'node:assert';
import { generateKeyPairSync, sign } from 'node:crypto';
import { InputError } from '../../dist/base/input-error.js';
import { readSavedRequest } from '../../dist/capture/saved-request.js';
import { partiesOf } from '../../dist/identity/parties/parties.js';
import { signMessage } from '../../dist/identity/signing/signer.js';
import { SCHEMES } from '../../dist/identity/verdict.js';
import { asReplayed, verifyMessage } from '../../dist/identity/verifying/verifier.js';
import { parseMessage } from '../../dist/sip/parser.js';

const at = Date.UTC(2026, 0, 15, 12);
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const settings = { schemes: SCHEMES, freshness: 60_000, divertedFreshness: 3_600_000 };
const credential = (publicKey) => ({
  ...{ publicKey, notBefore: 0, notAfter: 2 * at, spc: undefined, domains: ['a.example'], chain: [] },
  numbers: { spcs: [], ranges: [{ start: '12025550100', count: 100 }] },
  constraints: [{ mustInclude: [], mustExclude: ['x'], permittedValues: new Map([['y', ['{}']]]) }],
});
const known = new Map([
  ['https://a.example/e', credential(ec.publicKey)],
  ['https://a.example/r', credential(rsa.publicKey)],
]);
const credentials = {
  get: (url) =>
    known.has(url)
      ? { ok: true, credential: known.get(url), detail: '' }
      : { ok: false, status: 'bad-info', reason: 'unreachable', detail: '' },
  content: async () => ({ ok: true, bytes: Buffer.from('["https://a.example/i"]') }),
};

function token(text) {
  const input = text
    .split('|')
    .map((part) => Buffer.from(part, 'latin1').toString('base64url'))
    .join('.');
  const signature = sign('sha256', Buffer.from(input), { key: ec.privateKey, dsaEncoding: 'ieee-p1363' });
  return `${input}.${signature.toString('base64url')}`;
}

export async function fuzz(data) {
  let wire = data.toString('latin1');
  for (let depth = 0; depth < 3; depth++) wire = wire.replace(/«([^«»]*)»/g, (_, text) => token(text));
  try {
    readSavedRequest(wire, 'input');
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const { message } = parseMessage(wire);
  if (!message) return;
  const options = { credentials, settings, at, country: 'US' };
  const verdict = await verifyMessage(message, options);
  const explained = await verifyMessage(message, { ...options, explain: true });
  for (const key of ['status', 'verstat', 'attest', 'diverted']) strictEqual(explained[key], verdict[key]);
  JSON.stringify(asReplayed(verdict));
  for (const report of verdict.reports)
    ok(/^STIR;cause=\d+;text="[\w ]+"(;ppi="\.\.[\w-]{86}")?$/.test(report), report);
  strictEqual(verdict.rejection === undefined, verdict.status === 'verified');
  if (verdict.verstat.includes('Passed')) {
    const { caller } = partiesOf(message, 'US');
    ok(/^\+120255501\d\d$/.test(caller), `vouched for ${caller}, whom the certificate does not cover`);
  }
}

const request = (...headers) =>
  [
    'INVITE sip:+12025550199@b SIP/2.0',
    'From: "Jo" <sip:2025550100;phone-context=+1@a.example>;tag=1',
    'To: <tel:+12025550199>',
    'P-Asserted-Identity: <sip:jo@a.example>, <tel:+12025550100>',
    'Call-ID: 1\r\nCSeq: 1 INVITE\r\nResource-Priority: ets.0\r\nContent-Type: application/sdp',
    ...headers,
    '\r\na=fingerprint:sha-256 4A:AD\r\n',
  ].join('\r\n');

function passport(ppt, claims) {
  const header = { alg: 'ES256', ppt, typ: 'passport', x5u: 'https://a.example/e' };
  const base = { dest: { tn: ['12025550199'] }, iat: at / 1000, orig: { tn: '12025550100' } };
  return `«${JSON.stringify(header)}|${JSON.stringify({ ...base, ...claims })}»`;
}

export async function seeds() {
  const line = (ppt, claims) => `Identity: ${passport(ppt, claims)};info=<https://a.example/e>;alg=ES256;ppt=${ppt}`;
  const earlier = { attest: 'A', origid: 'x', dest: { tn: ['12025550150'] } };
  const div = { div: { tn: '12025550150' } };
  const rich = { rcd: { nam: 'Jo', jcl: 'https://a.example/j' }, rcdi: { '/jcl/0': 'sha256-AA' }, crn: 'x' };
  const texts = [
    request(line('shaken', { attest: 'A', origid: 'x', mky: [{ alg: 'sha-256', dig: '4AAD' }], y: {} })),
    request(line('shaken', earlier), line('div', div)),
    request(line('div-o', { ...div, opt: 'OPT' }).replace('"OPT"', () => `"${passport('shaken', earlier)}"`)),
    request(line('rcd', rich), line('rph', { rph: { auth: ['ets.0'] } })),
  ];
  for (const options of [
    { compact: true, key: ec.privateKey, url: 'https://a.example/e' },
    { scheme: 'rfc4474' },
    { scheme: 'draft-06', canon: true },
    { scheme: 'p-asserter', bodies: 'full:application/sdp;sdp-att:fingerprint' },
  ]) {
    const { message } = parseMessage(request());
    await signMessage(message, { key: rsa.privateKey, url: 'https://a.example/r', at, ...options });
    texts.push(message.toWire());
  }
  return texts.map((text) => Buffer.from(text, 'latin1'));
}
