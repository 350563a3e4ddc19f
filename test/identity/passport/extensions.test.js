import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import {
  CALLED,
  carrier,
  checkOf,
  domain,
  edited,
  IAT,
  identity,
  invite,
  owner,
  PASSED,
  signed,
  signerWith,
  stranger,
  token,
  UNATTESTED,
  unreachable,
  verify,
} from '../support.js';

const judge = async (headers, fields, options) => (await verify(invite(headers, fields), options)).outcome;

describe('div', () => {
  const hop = (index) => String(14155550100 + index);
  const original = (claims, signer) => identity('shaken', { dest: { tn: [hop(0)] }, ...claims }, signer);
  const div = (from, to, claims, signer) =>
    identity('div', { div: { tn: from }, dest: { tn: [to] }, ...claims }, signer);
  const chain = (links) =>
    Array.from({ length: links }, (_, at) => div(hop(at), at === links - 1 ? CALLED : hop(at + 1)));
  const last = (claims, signer) => div(hop(0), CALLED, claims, signer);

  test('a chain in any order carries the original attestation to the called party', async () => {
    const verdict = await verify(invite([...chain(3).reverse(), original({ attest: 'B' })]));
    expect(verdict).toMatchObject({ outcome: 'verified TN-Validation-Passed-B', diverted: true, reports: [] });
    expect(await judge([original()])).toBe('invalid dest-mismatch');
  });

  test('ten links pass, and eleven do not', async () => {
    expect(await judge([original(), ...chain(10)])).toBe(PASSED);
    expect(await judge([original(), ...chain(11)])).toBe('invalid div-chain-too-long');
  });

  test('the outermost token has the short window, and earlier ones the long', async () => {
    const old = { iat: IAT - 3000 };
    expect(await judge([original(old), div(hop(0), hop(1), old), div(hop(1), CALLED)])).toBe(PASSED);
    expect(await judge([original(old), last()], { to: `<tel:+${hop(0)}>` })).toBe(PASSED);
    expect(await judge([original(), last({ iat: IAT - 61 })])).toBe('stale signed-too-long-ago');
    expect(await judge([original({ iat: IAT - 3601 }), last()])).toBe('stale signed-too-long-ago');
  });

  test('a forged div does not lend the long window to an old token', async () => {
    const forged = last({}, { url: carrier.url, key: owner.key });
    const to = `<tel:+${hop(0)}>`;
    expect(await judge([original({ iat: IAT - 3000 }), forged], { to })).toBe('invalid signature-mismatch');
    expect(await verify(invite([original(), forged], { to }))).toMatchObject({ outcome: PASSED, diverted: false });
  });

  test('who diverts needs authority over the number that was called', async () => {
    const callee = signerWith('callee', { numbers: { spcs: [], ranges: [{ start: hop(0), count: 1 }] } });
    expect(await judge([original(), last({}, callee)])).toBe(PASSED);
    expect(await judge([original(), last({}, owner)])).toBe('bad-credential number-not-covered');
  });

  test.each([
    ['a changed caller', [original(), last({ orig: { tn: '13035550100' } })], 'invalid orig-mismatch'],
    ['a missing link', [original(), div(hop(1), CALLED)], 'invalid dest-mismatch'],
    ['a loop', [original(), div(hop(1), CALLED), div(CALLED, hop(1))], 'invalid dest-mismatch'],
    ['an unreachable link', [original(), last({}, unreachable)], 'bad-info unreachable'],
    ['an unreachable original', [original({}, unreachable), last()], 'bad-info unreachable'],
    ['an opt claim', [original(), last({ opt: 'x' })], 'invalid malformed-claims'],
  ])('%s breaks the chain', async (_, headers, outcome) => {
    expect(await verify(invite(headers))).toMatchObject({ outcome, diverted: false });
  });

  test('a div token alone lends nothing, and is no evidence against the call', async () => {
    const verdict = await verify(invite([last({ attest: 'A', origid: 'x' })]));
    expect(verdict).toMatchObject({
      outcome: 'no-identity div-without-original',
      verstat: 'No-TN-Validation',
      attest: undefined,
      reports: [],
    });
  });

  test('div-o carries its original inside', async () => {
    const inner = token('shaken', { dest: { tn: [hop(0)] } });
    const middle = token('div-o', { div: { tn: hop(0) }, dest: { tn: hop(1) }, opt: inner });
    const outer = (from, opt, signer) => identity('div-o', { div: { tn: from }, opt }, signer);
    expect(await verify(invite([outer(hop(1), middle)]))).toMatchObject({ outcome: PASSED, diverted: true });
    expect(await judge([outer(hop(2), middle)])).toBe('invalid div-chain-broken');
    expect(await judge([outer(hop(0), inner, stranger)])).toBe('bad-credential number-not-covered');
    const forged = token('shaken', { dest: { tn: [hop(0)] } }, { url: carrier.url, key: owner.key });
    expect(await judge([outer(hop(0), forged)])).toBe('invalid signature-mismatch');
  });

  test('a malformed div-o gets the same verdict with and without an explanation', async () => {
    const opt = token('shaken', { dest: { tn: [hop(0)] }, iat: 1 });
    expect(await judge([identity('div-o', { div: { tn: hop(0) }, opt }, carrier, { typ: 'x' })])).toMatch(/^stale/);
  });

  test.each(['div', 'div-o'])('we sign %s from the signed destination to the Request-URI', async (ppt) => {
    const request = invite([original()], { to: '<sip:100@b>', uri: `tel:+${hop(1)}` });
    await signed(request, carrier, { ppt });
    request.uri = `tel:+${CALLED}`;
    expect(await verify(await signed(request, carrier, { ppt }))).toMatchObject({ outcome: PASSED, diverted: true });
  });
});

describe('rcd', () => {
  const digest = (text, algorithm = 'sha256') => `${algorithm}-${createHash(algorithm).update(text).digest('base64')}`;
  const [CARD, LOGO] = ['https://example.com/card.json', 'https://example.com/logo.png'];
  const card = JSON.stringify(['vcard', [['logo', {}, 'uri', LOGO]]], null, 1);
  const content = { [CARD]: card, [LOGO]: 'picture' };
  const rcd = { nam: 'Zoë Bank', icn: LOGO, jcl: CARD };
  const rcdi = {
    '/nam': digest('"Zoë Bank"'),
    '/icn': digest('picture', 'sha384'),
    '/jcl': digest(card).replace(/=+$/, ''),
    '/jcl/1/0/3': digest('picture'),
  };

  test('the name and reason of a SHAKEN token are verified, and an explanation fetches each link once', async () => {
    const verdict = await verify(invite([identity('shaken', { rcd, rcdi, crn: 'Your card' })]), {
      content,
      explain: true,
    });
    expect(verdict).toMatchObject({ outcome: PASSED, verifiedName: 'Zoë Bank', callReason: 'Your card' });
    expect(verdict.fetched).toEqual([carrier.url, LOGO, CARD]);
    expect(checkOf(verdict, 'rcdi').ok).toBe(true);
  });

  test('a call fetches no logo or card, and does not say that they match', async () => {
    const verdict = await verify(invite([identity('shaken', { rcd, rcdi })]), { content });
    expect([verdict.verifiedName, verdict.fetched, checkOf(verdict, 'rcdi')]).toEqual([
      'Zoë Bank',
      [carrier.url],
      undefined,
    ]);
  });

  test.each(Object.keys(rcdi))('a wrong digest of %s fails only that content', async (pointer) => {
    const claims = { rcd, crn: 'Your card', rcdi: { ...rcdi, [pointer]: digest('other') } };
    const kept = { verifiedName: pointer === '/nam' ? undefined : 'Zoë Bank', callReason: 'Your card' };
    for (const [ppt, outcome] of [
      ['shaken', PASSED],
      ['rcd', UNATTESTED],
    ]) {
      const request = invite([identity(ppt, claims)]);
      expect(await verify(request, { content })).toMatchObject({ outcome, ...kept });
      const explained = await verify(request, { content, explain: true });
      expect(explained).toMatchObject({ outcome, ...kept });
      expect(checkOf(explained, 'rcdi')).toMatchObject({ ok: false, detail: expect.stringContaining(pointer) });
    }
  });

  test('content that cannot be fetched is reported, and the signed name stands', async () => {
    const verdict = await verify(invite([identity('shaken', { rcd, rcdi })]), { explain: true });
    expect(verdict.verifiedName).toBe('Zoë Bank');
    expect(checkOf(verdict, 'rcdi').ok).toBe(false);
  });

  test('a forged token makes us fetch nothing that it names, and a valid one at most eight links', async () => {
    const forged = identity('shaken', { rcd, rcdi }, { url: carrier.url, key: owner.key });
    expect((await verify(invite([forged]), { content, explain: true })).fetched).toEqual([carrier.url]);
    const jcd = Array.from({ length: 12 }, (_, index) => `${LOGO}${index}`);
    const many = { rcd: { nam: '', jcd }, rcdi: Object.fromEntries(jcd.map((_, at) => [`/jcd/${at}`, digest('')])) };
    expect((await verify(invite([identity('shaken', many)]), { explain: true })).fetched).toHaveLength(1 + 8);
  });

  test('an rcd token alone lends no attestation, even under a certificate for the number', async () => {
    const verdict = await verify(invite([identity('rcd', { rcd: { nam: 'Jo' }, attest: 'A' }, owner)]));
    expect(verdict).toMatchObject({ outcome: UNATTESTED, verifiedName: 'Jo', attest: undefined });
  });

  test("a third party's name needs a valid identity beside it, and a gateway's is never used", async () => {
    const thirdParty = identity('rcd', { rcd: { nam: 'Jo' }, iss: 'Directory' });
    expect(await verify(invite([thirdParty]))).toMatchObject({ status: 'no-identity', verifiedName: undefined });
    expect((await verify(invite([thirdParty, identity('shaken')]))).verifiedName).toBe('Jo');
    expect((await verify(invite([identity('shaken', { attest: 'C', rcd })]))).verifiedName).toBeUndefined();
  });

  test('the compact form takes the name from From and the reason from Call-Info', async () => {
    const reason = 'Call-Info: <data:>;purpose=jcard;call-reason="Your order"';
    const request = invite([reason], { from: '"Shop" <tel:+12025550100>' });
    await signed(request, carrier, { ppt: 'rcd', compact: true });
    expect(await verify(request)).toMatchObject({ verifiedName: 'Shop', callReason: 'Your order' });
    expect((await verify(edited(request, 'Shop', 'Bank'))).outcome).toBe('invalid signature-mismatch');
  });
});

describe('rph', () => {
  const rph = (auth, signer) => identity('rph', { rph: { auth } }, signer);

  test.each([
    ['the signed priorities', [rph(['ets.0', 'wps.0'])], 'ETS.0, wps.0', UNATTESTED, []],
    [
      "a certificate for the caller's number",
      [rph(['ets.0'], owner)],
      'ets.0',
      'bad-credential priority-not-covered',
      ['resource-priority'],
    ],
    [
      'such a certificate beside SHAKEN',
      [rph(['ets.0'], owner), identity('shaken')],
      'ets.0',
      PASSED,
      ['resource-priority'],
    ],
    ['one authority for each namespace', [rph(['ets.0']), rph(['wps.0'])], 'ets.0, wps.0', UNATTESTED, []],
    ['a raised priority', [rph(['ets.4'])], 'ets.0', 'invalid rph-mismatch', ['resource-priority']],
    ['an added namespace', [rph(['ets.0'])], 'ets.0, wps.0', UNATTESTED, ['resource-priority']],
    ['a malformed claim', [rph('ets.0')], 'ets.0', 'invalid malformed-claims', ['resource-priority']],
    [
      'a failed token beside SHAKEN',
      [rph(['ets.0'], unreachable), identity('shaken')],
      'ets.0',
      PASSED,
      ['resource-priority'],
    ],
    ['no rph token', [identity('shaken')], 'ets.0', PASSED, []],
  ])('%s', async (_, headers, priority, outcome, withhold) => {
    expect(await verify(invite([...headers, `Resource-Priority: ${priority}`]))).toMatchObject({ outcome, withhold });
  });

  test('a domain grants no priority', async () => {
    const token = identity('rph', { orig: { uri: 'sip:jo@example.com' }, rph: { auth: ['ets.0'] } }, domain);
    expect(await judge([token], { from: '<sip:jo@example.com>' })).toBe('bad-credential priority-not-covered');
  });

  test('we sign the values of Resource-Priority', async () => {
    const verdict = await verify(await signed(invite(['Resource-Priority: ets.0']), carrier, { ppt: 'rph' }));
    expect(verdict.tokens).toMatchObject([{ status: 'verified', claims: { rph: { auth: ['ets.0'] } } }]);
  });
});
