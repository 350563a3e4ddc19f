// Each scheme through the real service: over UDP, with certificates fetched from a loopback repository.
import { afterAll, describe, expect, test } from 'vitest';
import { createLabPki, createRoot, createSigner } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { liveService } from '../support/live-service.js';
import { answeredCall, SDP } from '../support/peer.js';
import { edited, encode, signed } from './support.js';

const { root, intermediate, signer } = await createLabPki();
const domainRoot = await createRoot();
const rsaNumber = await createSigner(intermediate, { keyType: 'rsa', numbers: [{ start: '12025550100', count: 10 }] });
const rsaDomain = await createSigner(domainRoot, { privateKey: rsaNumber.privateKey, domains: ['carrier.example'] });
const ecDomain = await createSigner(domainRoot, { domains: ['carrier.example'] });
const repository = await startRepository();
afterAll(() => repository.close());

const published = (name, { chain, privateKey }) => ({ url: repository.publish(name, chain), key: privateKey });
const provider = published('provider', signer);
const SIGNERS = {
  passport: provider,
  rfc4474: published('rsa-domain', rsaDomain),
  'draft-06': published('rsa-number', rsaNumber),
  'p-asserter': published('rsa-domain', rsaDomain),
};
const BODY = `${SDP}a=fingerprint:sha-256 4A:AD:B9\r\n`;

function start({ signing, on = 'reject' } = {}) {
  const settings = {
    trust: { anchors: 'root.pem', 'domain-anchors': 'domain-root.pem' },
    fetch: { ca: 'web.pem', allow: ['127.0.0.1'] },
    signing,
  };
  const files = {
    'root.pem': root.certificate,
    'domain-root.pem': domainRoot.certificate,
    'web.pem': repository.ca,
    'sign.key': signer.key,
    'sign.pem': signer.chain,
    'policies/default.yaml': `schemes: [passport, rfc4474, draft-06, p-asserter]\non: { invalid: ${on} }\n`,
  };
  return liveService({ settings, files });
}

const sign = (message, scheme, options) =>
  signed(message, SIGNERS[scheme], { scheme, at: Date.now(), asserter: 'carrier.example', ...options });
const secondEarlier = (date) => new Date(Date.parse(date) - 1000).toUTCString();

const CHANGES = {
  From: [/From: <sip:\+12025550100/, 'From: <sip:+12025550101'],
  'the called number': [/(INVITE |\nTo: <)sip:\+12025550199/g, '$1sip:+12025550198'],
  Date: [/(?<=Date: ).*GMT/, secondEarlier],
  'the fingerprint': ['4A:AD', '4A:AE'],
  'the body': ['audio 4000', 'audio 4002'],
  'Call-ID': ['Call-ID: ', 'Call-ID: x'],
  CSeq: ['101 INVITE', '102 INVITE'],
  Contact: ['sip:peer@', 'sip:other@'],
  'P-Asserted-Identity': [/Identity: <sip:\+12025550100/, 'Identity: <sip:+12025550101'],
  'P-Original-To': [/(Original-To: <[^>]*)/, '$1;x'],
  'P-Asserter': ['seq=', 'seq=1'],
  attest: [
    /(?<=Identity: [^.]+\.)[^.]+/,
    (part) => encode(String(Buffer.from(part, 'base64url')).replace('"A"', '"B"')),
  ],
};
const TOKEN_FIELDS = ['From', 'the called number', 'the fingerprint'];

describe.each([
  ['passport', 'in full form', {}, 'TN-Validation-Passed', 438, [...TOKEN_FIELDS, 'attest']],
  ['passport', 'in compact form', { compact: true }, 'No-TN-Validation', 438, [...TOKEN_FIELDS, 'Date']],
  [
    'rfc4474',
    '',
    {},
    'No-TN-Validation',
    438,
    ['From', 'the called number', 'Call-ID', 'CSeq', 'Date', 'Contact', 'the body'],
  ],
  ['draft-06', '', {}, 'TN-Validation-Passed', 438, [...TOKEN_FIELDS, 'Date']],
  [
    'p-asserter',
    '',
    {},
    'No-TN-Validation',
    400,
    ['P-Asserted-Identity', 'P-Original-To', 'P-Asserter', 'Date', 'the body'],
  ],
])('%s %s', (scheme, _, options, verstat, code, fields) => {
  test('a signed call is connected with its verdict', async () => {
    const { carrier, pbx } = await start();
    const { received } = await answeredCall(carrier, pbx, await sign(carrier.invite({ body: BODY }), scheme, options));
    expect(received.get('x-stirgate-verdict')).toMatch(/^verified/);
    expect(received.get('p-asserted-identity') ?? received.get('from')).toContain(`;verstat=${verstat}>`);
    expect(received.all('identity')).toHaveLength(scheme === 'passport' || scheme === 'draft-06' ? 1 : 0);
    expect(received.get('identity-info')).toBeUndefined();
  });

  test.each(fields)(`a change to %s is answered with ${code}`, async (field) => {
    const { carrier, pbx } = await start();
    const invite = edited(await sign(carrier.invite({ body: BODY }), scheme, options), ...CHANGES[field]);
    carrier.send(invite);
    const response = await carrier.final(invite);
    expect(response.status).toBe(code);
    if (code === 400) expect(response.get('reason')).toContain('pass-cause=3');
    expect(pbx.take('INVITE')).toBeUndefined();
  });
});

test('a URI is proven under the domain roots alone', async () => {
  const { carrier, pbx } = await start();
  const { url, key } = published('ec-domain', ecDomain);
  for (const [caller, verdict] of [
    ['alice', /^verified/],
    ['+12025550100', /^bad-credential/],
  ]) {
    const invite = await sign(carrier.invite({ caller }), 'passport', { url, key, ppt: 'base' });
    expect((await answeredCall(carrier, pbx, invite)).received.get('x-stirgate-verdict')).toMatch(verdict);
  }
});

test('a diverted call brings its attestation and signed name, and loses a priority that was raised', async () => {
  const { carrier, pbx } = await start();
  const invite = carrier.invite({ called: '+13035550100', headers: { 'Resource-Priority': 'ets.4' } });
  await sign(invite, 'passport', { ppt: 'rph' });
  await sign(invite, 'passport', { name: 'Town Library' });
  invite.uri = 'sip:+12025550199@pbx.example';
  await sign(invite.set('To', `<${invite.uri}>`).set('Resource-Priority', 'ets.0'), 'passport', { ppt: 'div' });
  const { received, answer } = await answeredCall(carrier, pbx, invite);
  expect(received.get('from')).toMatch(/^"Town Library" .*verstat=TN-Validation-Passed>/);
  expect(received.get('resource-priority')).toBeUndefined();
  expect(answer.get('reason')).toMatch(/^STIR;cause=438;.*ppi="\.\./);
});

test.each([
  ['rfc4474', ['branch=z9hG4bK', 'branch=z9hG4bKx'], [/(From: .*tag=)/, '$1x'], 438],
  ['p-asserter', ['branch=z9hG4bK', 'branch=z9hG4bKx'], CHANGES['Call-ID'], 400],
  ['p-asserter', ['branch=z9hG4bK', 'branch=z9hG4bKx'], [/(From: .*tag=)/, '$1x'], 400],
])('a replay under %s is rejected', async (scheme, newBranch, newCall, code) => {
  const { carrier, pbx } = await start();
  const { invite } = await answeredCall(carrier, pbx, await sign(carrier.invite(), scheme));
  carrier.send(edited(edited(invite, ...newBranch), ...newCall));
  expect((await carrier.next((message) => message.status >= 300)).status).toBe(code);
});

test('a signed BYE carries its verdict, and a forged answer loses its assertion', async () => {
  const { carrier, pbx } = await start({ on: 'annotate' });
  const { a, b } = await answeredCall(carrier, pbx);
  b.send('INFO');
  const info = await carrier.next('INFO');
  const forged = { 'P-Asserted-Identity': '<tel:+18005550100>', 'P-Asserter': '<sip:carrier.example>;seq=1' };
  carrier.reply(info, 200, { headers: { ...forged, 'P-Asserter-Info': `<${SIGNERS.rfc4474.url}>;sig="AAAA"` } });
  expect((await pbx.next(200)).get('p-asserted-identity')).toBeUndefined();

  carrier.send(await sign(a.build('BYE'), 'rfc4474'));
  const bye = await pbx.next('BYE');
  expect([bye.get('x-stirgate-verdict'), bye.get('identity')]).toEqual([
    'verified;scheme=rfc4474;domain=carrier.example',
    undefined,
  ]);
});

test("the PBX's own call is signed, and sent once more in full form after a 438", async () => {
  const set = { numbers: '+1202555*', key: 'sign.key', certificate: 'sign.pem', x5u: provider.url };
  const [near, far] = [await start({ signing: [{ ...set, attest: 'none', form: 'compact' }] }), await start()];
  const placed = near.pbx.send(near.pbx.invite());
  const first = await near.carrier.next('INVITE');
  near.carrier.reply(first, 438);
  const second = await near.carrier.next((message) => message.method === 'INVITE' && message.sequence > first.sequence);
  expect([first, second].map((invite) => invite.get('identity').slice(0, 2))).toEqual(['..', 'ey']);
  near.carrier.reply(second, 438);
  expect((await near.pbx.final(placed)).status).toBe(438);

  for (const sent of [first, second]) {
    const headers = { Identity: sent.get('identity'), Date: sent.get('date') };
    const { received } = await answeredCall(far.carrier, far.pbx, far.carrier.invite({ headers }));
    expect(received.get('x-stirgate-verdict')).toMatch(/^verified/);
  }
});
