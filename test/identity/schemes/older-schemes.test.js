import { sign } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { OwnNumbers, PLAIN_TRUNK } from '../../../src/identity/parties/trunk-profile.js';
import { signMessage } from '../../../src/identity/signing/signer.js';
import { asReplayed } from '../../../src/identity/verifying/verifier.js';
import {
  CALLED,
  CALLER,
  carrier,
  DATE,
  domain,
  edited,
  encode,
  IAT,
  identity,
  invite,
  NOW,
  PASSED,
  parse,
  rsaDomain,
  rsaOwner,
  SDP,
  signed,
  UNATTESTED,
  verify,
} from '../support.js';

const LATER = ['12:00:00 GMT', '12:00:01 GMT'];
const markOf = async (message, options) => (await verify(message, options)).replayMarks[0];

describe('rfc4474', () => {
  const request = (fields, headers = []) =>
    signed(invite(headers, { body: SDP, ...fields }), rsaDomain, { scheme: 'rfc4474' });

  test.each(['INVITE', 'BYE', 'MESSAGE'])('a signed %s proves the domain, never the number', async (method) => {
    const expected = { outcome: UNATTESTED, provenDomain: 'example.com', withhold: ['identity', 'identity-info'] };
    expect(await verify(await request({ method }))).toMatchObject(expected);
  });

  test.each([
    ['From', `+${CALLER}@`, '+12025550101@'],
    ['To', `<sip:+${CALLED}`, '<sip:+12025550198'],
    ['Call-ID', 'call-1', 'call-2'],
    ['CSeq', '1 INVITE', '2 INVITE'],
    ['Date', ...LATER],
    ['Contact', 'caller@', 'other@'],
    ['the body', '4000', '4002'],
  ])('a change to %s fails', async (_, from, to) => {
    expect((await verify(edited(await request(), from, to))).outcome).toBe('invalid signature-mismatch');
  });

  test('spacing, case and leading zeros are not signed', async () => {
    const loose = edited(edited(await request(), '1 INVITE', '001 \t INVITE'), 'Thu, 15 Jan', 'THU,  15 jan');
    expect((await verify(loose)).outcome).toBe(UNATTESTED);
  });

  test.each([
    ['another domain', () => request({ from: '<sip:a@example.org>' }), {}, 'bad-credential domain-not-covered'],
    ['an hour', request, { at: NOW + 3_600_000 }, UNATTESTED],
    ['more than an hour', request, { at: NOW + 3_601_000 }, 'stale signed-too-long-ago'],
    ['no Identity-Info', async () => (await request()).remove('identity-info'), {}, 'bad-info info-missing'],
    ['another alg', async () => edited(await request(), 'rsa-sha1', 'none'), {}, 'invalid unsupported-algorithm'],
    [
      'an EC certificate',
      async () => edited(await request(), rsaDomain.url, domain.url),
      {},
      'bad-credential unsupported-key',
    ],
    ['a second Contact', async () => (await request()).add('Contact', '<sip:x@y>'), {}, 'invalid malformed-identity'],
    ['the scheme off', request, { schemes: ['passport'] }, 'no-identity scheme-off'],
  ])('with %s', async (_, make, options, outcome) => {
    expect((await verify(await make(), options)).outcome).toBe(outcome);
  });

  test('a PASSporT beside it decides, and keeps its header', async () => {
    const verdict = await verify(await request({}, [identity('shaken')]));
    expect(verdict).toMatchObject({ outcome: PASSED, provenDomain: 'example.com', withhold: ['identity-info'] });
  });

  test('only a timely copy in the same transaction holds the same mark', async () => {
    const first = await request();
    const { key, holder } = await markOf(first);
    expect(await markOf(first, { at: NOW + 4000 })).toMatchObject({ key, holder });
    for (const replay of [
      await markOf(edited(first, 'z9hG4bK1', 'z9hG4bK2')),
      await markOf(first, { at: NOW + 40_000 }),
    ]) {
      expect(replay.key).toBe(key);
      expect(replay.holder).not.toBe(holder);
    }
    const retry = await signed(edited(invite(), '1 INVITE', '2 INVITE'), rsaDomain, { scheme: 'rfc4474' });
    expect((await markOf(retry)).key).not.toBe(key);
  });

  test('a replay is invalid', async () => {
    expect(asReplayed(await verify(await request()))).toMatchObject({
      status: 'invalid',
      reason: 'replayed',
      replayed: true,
      verstat: 'TN-Validation-Failed',
      provenDomain: undefined,
      rejection: { code: 438 },
      withhold: ['identity', 'identity-info'],
    });
  });
});

describe('draft-06', () => {
  const head = `{"typ":"JWT","alg":"RS256","x5u":"${rsaOwner.url}"}`;
  const claims = `{"orig":"${CALLER}","term":"${CALLED}","iat":"${IAT}","mky":"sha-256 4A:AD:B9"}`;
  const input = `${encode(head)}.${encode(claims)}`;
  const value = `"${sign('sha256', Buffer.from(input), rsaOwner.key).toString('base64')}";info=<${rsaOwner.url}>;alg=RS256`;
  const request = (params = '') => invite([`Date: ${DATE}`, `Identity: ${value}${params}`], { body: SDP });
  const CANONS = ['', `;canon=${input}`, `;canon=${Buffer.from(`${head}.${claims}`).toString('base64')}`];

  test('our signer writes the objects in the order of the draft', async () => {
    const ours = await signed(invite([], { body: SDP }), rsaOwner, { scheme: 'draft-06', canon: true });
    expect(ours.get('identity')).toBe(`${value};canon=${input}`);
  });

  test.each(CANONS)('it passes, and fails for each changed field (canon form %#)', async (canon) => {
    expect(await verify(request(canon))).toMatchObject({ outcome: PASSED, scheme: 'draft-06', attest: undefined });
    for (const change of [[CALLER, '12025550101'], [/12025550199/g, '12025550198'], LATER, ['4A:AD', '4A:AE']]) {
      expect((await verify(edited(request(canon), ...change))).status).toBe('invalid');
    }
    expect((await verify(request(canon), { at: NOW + 61_000 })).status).toBe('stale');
    expect((await markOf(request(canon))).key).toBe((await markOf(request())).key);
  });

  test('an unknown spec is ignored, and a bad canon is not', async () => {
    expect((await verify(request(';spec=cna'))).outcome).toBe('no-identity unsupported-spec');
    expect((await verify(request(';canon=AAAA'))).outcome).toBe('invalid malformed-identity');
  });

  test('a domain signs for its URIs, and not for a number', async () => {
    const by = async (from) => verify(await signed(invite([], { from }), rsaDomain, { scheme: 'draft-06' }));
    expect(await by('<sip:alice@example.com>')).toMatchObject({ outcome: UNATTESTED, provenDomain: 'example.com' });
    expect((await by(`<sip:+${CALLER}@example.com>`)).outcome).toBe('bad-credential untrusted');
  });
});

describe('p-asserter', () => {
  const options = { scheme: 'p-asserter', asserter: 'example.com' };
  const request = (more, fields) => signed(invite([], { body: SDP, ...fields }), rsaDomain, { ...options, ...more });

  test('the digest string is that of the draft, with brackets added', async () => {
    const digest = `Jo <sip:jo@example.com>,<tel:+${CALLER}>|<tel:+${CALLED}>|<sip:a@example.com>;seq=7|${DATE}||sha-256 4A:AD:B9,sha-1 00`;
    const signature = sign('sha1', Buffer.from(digest), rsaDomain.key).toString('base64');
    const headers = [
      `Date: ${DATE}`,
      'P-Asserted-Identity: Jo <sip:jo@example.com>',
      `P-Asserted-Identity: tel:+${CALLER}`,
      `P-Original-To: tel:+${CALLED}`,
      'P-Asserter: sip:a@example.com;seq=7',
      `P-Asserter-Info: <${rsaDomain.url}>\r\n ;alg=rsa-sha1\r\n ;bodies="sdp-att:fingerprint;sdp-att:fingerprint";sig="${signature}"`,
    ];
    const verdict = await verify(invite(headers, { body: `${SDP}a=fingerprint:sha-1 00\r\n` }));
    expect(verdict).toMatchObject({ outcome: UNATTESTED, asserter: 'example.com', provenDomain: undefined });
  });

  test.each([
    [
      'P-Asserted-Identity',
      `Identity: <sip:+${CALLER}`,
      'Identity: <sip:+12025550101',
      'invalid signature-mismatch',
      3,
    ],
    ['P-Original-To', /(Original-To: <[^>]*)/, '$1;x', 'invalid signature-mismatch', 3],
    ['seq', 'seq=', 'seq=1', 'invalid signature-mismatch', 3],
    ['Date', ...LATER, 'invalid signature-mismatch', 3],
    ['the body', '4000', '4002', 'invalid signature-mismatch', 3],
    ['the target', /(INVITE |\nTo: <)sip:\+\d+/g, '$1sip:100', 'invalid dest-mismatch', 3],
    ['the Request-URI alone', /INVITE sip:\+\d+/, 'INVITE sip:+12025550150', 'invalid dest-mismatch', 3],
    ['the asserter', '<sip:example.com>', '<sip:example.org>', 'bad-credential domain-not-covered', 2],
    ['the certificate', 'rsa-domain.pem', 'gone.pem', 'bad-info unreachable', 2],
    ['bodies', 'full:', 'half:', 'bad-info bodies-mismatch', 2],
  ])('a change to %s is answered with 400 and a pass-cause', async (_, from, to, outcome, cause) => {
    const verdict = await verify(edited(await request(), from, to));
    expect(verdict).toMatchObject({
      outcome,
      asserter: undefined,
      reports: [],
      withhold: [],
      rejection: { code: 400 },
    });
    expect(verdict.rejection.headers).toEqual([['Reason', expect.stringContaining(`;pass-cause=${cause};`)]]);
  });

  test('what bodies does not name may change', async () => {
    const partly = await request({ bodies: 'sdp-att:fingerprint' });
    expect((await verify(edited(partly, '4000', '4002'))).status).toBe('verified');
    expect((await verify(edited(partly, '4A:AD', '4A:AE'))).status).toBe('invalid');
    const body = `--b\r\nContent-Type: text/plain\r\n\r\nnote\r\n--b\r\nContent-Type: application/sdp\r\n\r\n${SDP}\r\n--b--\r\n`;
    const parts = await request({ bodies: 'full:application/sdp' }, { body, type: 'multipart/mixed;boundary="b"' });
    expect((await verify(edited(parts, '\nnote', '\nother'))).status).toBe('verified');
    expect((await verify(edited(parts, '4000', '4002'))).status).toBe('invalid');
  });

  test('a response that fails or is replayed loses its assertion', async () => {
    const response = await signed(parse(invite().toWire().replace(/^.*/, 'SIP/2.0 200 OK')), rsaDomain, options);
    const withhold = ['p-asserted-identity', 'p-asserter', 'p-asserter-info', 'p-original-to'];
    const verdict = await verify(response);
    expect(verdict).toMatchObject({ status: 'verified', withhold: [] });
    expect(asReplayed(verdict)).toMatchObject({
      status: 'invalid',
      asserter: undefined,
      withhold,
      rejection: { code: 400 },
    });
    expect(await verify(edited(response, ...LATER))).toMatchObject({ status: 'invalid', withhold });
  });

  test('seq is the mark, and the call its holder', async () => {
    const first = await request();
    const [mark, replay] = [await markOf(first), await markOf(edited(first, 'call-1', 'call-2'))];
    expect(replay.key).toBe(mark.key);
    expect(replay.holder).not.toBe(mark.holder);
    expect((await markOf(await request())).key).not.toBe(mark.key);
  });

  test('a copy under the same Call-ID is another holder, but a fork or a retry is not', async () => {
    const first = await request({ bodies: '' });
    const { holder } = await markOf(first);
    const holds = async (change) => (await markOf(edited(first, ...change))).holder === holder;
    const copies = [
      ['tag=1', 'tag=2'],
      ['4000', '4002'],
      ['sip:caller@', 'sip:other@'],
    ];
    const honest = [
      ['z9hG4bK1', 'z9hG4bK2'],
      ['CSeq: 1', 'CSeq: 2'],
    ];
    expect(await Promise.all([...copies, ...honest].map(holds))).toEqual([false, false, false, true, true]);
  });

  test('a number of ours may be translated, and a later request goes to our Contact', async () => {
    const translated = await request({}, { uri: 'sip:+12025550150@pbx.example.net' });
    const trunk = { ...PLAIN_TRUNK, numbers: new OwnNumbers([CALLED], []) };
    expect((await verify(translated, { trunk })).status).toBe('verified');
    expect((await verify(edited(translated, /(?<=\nTo: .*)>/, '>;tag=2'))).status).toBe('verified');
  });

  test('where it is the only scheme, an unsigned request is asked for it', async () => {
    const { rejection } = await verify(invite(), { schemes: ['p-asserter'] });
    expect(rejection).toMatchObject({ code: 400, phrase: 'Use PASS Signature' });
  });
});

describe('a refusal to sign leaves the message untouched', () => {
  test.each([
    [/an ECDSA P-256 key/, [], { key: rsaOwner.key }],
    [/an RSA key/, [], { scheme: 'rfc4474' }],
    [/not an HTTP or HTTPS URL/, [], { url: 'https://a/>;ppt=x' }],
    [/more than 60 s/, ['Date: Thu, 15 Jan 2026 11:58:59 GMT'], {}],
    [/ambiguous/, ['P-Asserted-Identity: <tel:+12025550100>, <tel:+12025550101>'], {}],
    [/only in the full form/, [], { ppt: 'shaken', compact: true }],
    [/no PASSporT/, [], { ppt: 'div' }],
    [/Resource-Priority/, [], { ppt: 'rph' }],
  ])('%s', async (reason, headers, options) => {
    const request = invite(headers);
    expect((await signMessage(request, { ...carrier, at: NOW, ...options })).reason).toMatch(reason);
    expect(request.toWire()).toBe(invite(headers).toWire());
  });
});
