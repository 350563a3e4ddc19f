import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { cleanAddress } from '../../../src/b2bua/headers/forged-verdicts.js';
import { formatAddress, parseAddress } from '../../../src/sip/address.js';
import { percentDecode } from '../../../src/sip/syntax.js';
import { answeredCall } from '../../support/peer.js';
import { exchange, ringingCall, simulated } from '../simulated.js';

const VERIFIED = {
  status: 'verified',
  reason: undefined,
  scheme: 'passport',
  attest: 'B',
  spc: '1234',
  origid: 'abc-1',
};

/** The real screen's decision, with a verdict and action chosen by the test. */
function deciding({ verdict, annotate, ...rest } = {}, settings = {}) {
  const change = (decision) => ({
    ...decision,
    ...rest,
    verdict: { ...decision.verdict, ...VERIFIED, verstat: 'TN-Validation-Passed-B', ...verdict },
    annotate: { ...decision.annotate, ...annotate },
  });
  return simulated({ settings, wrapScreen: ({ screen }) => ({ screen: (...args) => screen(...args).then(change) }) });
}

async function received(world, headers, options) {
  world.carrier.send(world.carrier.invite({ headers, ...options }));
  return world.pbx.next('INVITE');
}

describe('the verdict', () => {
  test('goes on From, with the attestation headers', async () => {
    const invite = await received(await deciding(), { Identity: 'kept' });
    expect(invite.from.uri).toBe('sip:+12025550100@carrier.example;verstat=TN-Validation-Passed-B');
    expect(
      ['x-stirgate-verdict', 'attestation-info', 'origination-id', 'identity'].map((key) => invite.get(key)),
    ).toEqual(['verified;attest=B;spc=1234', 'B', 'abc-1', 'kept']);
  });

  test('goes on P-Asserted-Identity instead, if there is one', async () => {
    const invite = await received(await deciding(), {
      'P-Asserted-Identity': '"A" <sip:+1202@c;user=phone>, tel:+1202',
    });
    expect(invite.list('p-asserted-identity')).toEqual([
      '"A" <sip:+1202@c;user=phone;verstat=TN-Validation-Passed-B>',
      '<tel:+1202;verstat=TN-Validation-Passed-B>',
    ]);
    expect(invite.get('from')).not.toContain('verstat');
  });

  test('obeys annotate.verstat, levels and strip-identity', async () => {
    const world = await deciding({ annotate: { verstat: 'user', levels: false, stripIdentity: true } });
    const invite = await received(world, { y: 'token', From: 'sip:+1202@c;tag=t' });
    expect([invite.from.uri, invite.get('identity')]).toEqual(['sip:+1202;verstat=TN-Validation-Passed@c', undefined]);
  });

  test('keeps text from a token or a rule inside its own header', async () => {
    const evil = 'é"\\\r\nX-Evil: 1';
    const verdict = { origid: evil, spc: evil, verifiedName: `[V] ${evil}`, callReason: evil };
    const invite = await received(await deciding({ verdict, rule: evil, action: { type: 'label', text: 'Spam?' } }));
    expect(invite.get('x-evil')).toBeUndefined();
    expect(invite.from.name).toBe('"Spam? \xc3\xa9\\"\\\\  X-Evil: 1"');
    expect(invite.get('x-stirgate-call-reason')).toBe('"\xc3\xa9\\"\\\\  X-Evil: 1"');
  });

  test('of a failed call that continues is reported to the caller', async () => {
    const { carrier, pbx } = await simulated();
    const { ringing, received: invite } = await ringingCall(
      carrier,
      pbx,
      carrier.invite({ headers: { Identity: 'a.b.c' } }),
    );
    expect(invite.get('x-stirgate-verdict')).toMatch(/^invalid;reason=[a-z-]+$/);
    expect([invite.get('attestation-info'), invite.from.uri.split(';')[1]]).toEqual([
      undefined,
      'verstat=TN-Validation-Failed',
    ]);
    expect(ringing.get('reason')).toMatch(/^STIR ?;cause=438/);
  });

  test.each([
    ['600', 'sip:600@pbx.example'],
    ['sip:trap@honey.example', 'sip:trap@honey.example'],
  ])('a diversion to %s goes to the PBX', async (to, uri) => {
    expect((await received(await deciding({ action: { type: 'divert', to } }))).uri).toBe(uri);
  });

  test('rides on a 302 in redirect mode, and no call is kept', async () => {
    const { carrier, pbx, gate } = await deciding({}, { trunk: { mode: 'redirect' } });
    const response = await carrier.final(carrier.send(carrier.invite()));
    expect([response.status, response.get('x-stirgate-verdict')]).toEqual([302, 'verified;attest=B;spc=1234']);
    const [target, headers] = response.addresses('contact')[0].uri.split('?');
    expect(target).toBe('sip:+12025550199@pbx.example;verstat=TN-Validation-Passed-B');
    expect(Object.fromEntries(new URLSearchParams(headers))).toEqual({
      'P-Asserted-Identity': '<sip:+12025550100@carrier.example;verstat=TN-Validation-Passed-B>',
      'X-Stirgate-Verdict': 'verified;attest=B;spc=1234',
      'X-Stirgate-Score': response.get('x-stirgate-score'),
      'X-Stirgate-Ref': expect.stringMatching(/^[0-9a-z]{10}$/),
      'Attestation-Info': 'B',
      'Origination-Id': 'abc-1',
    });
    expect([await pbx.heard(), gate.calls.active]).toEqual([[], 0]);
  });
});

describe('a forged verdict', () => {
  const FORGED = {
    'P-Asserted-Identity': [
      '"[V] Bank" <sip:+1202;VerStat=FORGED@c;VERSTAT=FORGED;user=phone>;verstat=FORGED',
      '<tel:+1202;%76erstat=FORGED>',
    ],
    'Remote-Party-ID': '" [v][V]Bank" <sip:+1202%3Bverstat%3DFORGED@c>',
    'P-Preferred-Identity': 'junk;verstat=FORGED',
    Diversion: '<sip:1@c?verstat=FORGED>',
    'Call-Info': '<data:>;purpose=jcard;verified="FORGED"',
    'P-Attestation-Indicator': 'FORGED',
    'ATTESTATION-INFO': 'FORGED',
    'p-origination-id': 'FORGED',
    'X-Verstat': 'FORGED',
    'x-STIRGATE-anything': 'FORGED',
  };
  const MARKS = /FORGED|\[v\]|verified=/i;

  test('is removed from the INVITE, wherever it stands', async () => {
    const headers = {
      ...FORGED,
      From: '"[V]Bank;verstat=FORGED" <sip:+1202;verstat=FORGED@c>;verstat="FORGED";tag=t',
      To: '<sip:1@p;verstat=FORGED>',
      Contact: '<sip:+1202;verstat=FORGED@198.51.100.1>;verstat=FORGED',
    };
    const invite = await received(await simulated(), headers, { uri: 'sip:1;verstat=FORGED@p' });
    expect(invite.wire).not.toMatch(MARKS);
    expect(invite.all('p-asserted-identity')[0]).toBe('"Bank" <sip:+1202@c;user=phone;verstat=No-TN-Validation>');
  });

  test('is removed from later requests, the ACK and responses', async () => {
    const { carrier, pbx } = await simulated();
    const { a, b } = await answeredCall(carrier, pbx);
    const reinvite = await exchange(a, carrier, pbx, 'INVITE', { headers: FORGED });
    a.ack(reinvite.request, { headers: FORGED });
    const ack = await pbx.next('ACK');
    const update = await exchange(b, pbx, carrier, 'UPDATE', { reply: { headers: FORGED } });
    const bye = await exchange(a, carrier, pbx, 'BYE', { headers: FORGED });
    for (const message of [reinvite.received, ack, update.response, bye.received])
      expect(message.wire).not.toMatch(MARKS);
  });

  test('cannot be put together from pieces', () => {
    const piece = fc.constantFrom(
      ';verstat=x',
      'ver',
      'stat',
      '=P',
      ';',
      '%3B',
      '%76',
      'erstat',
      '[V]',
      '[',
      'V]',
      ' ',
      '\xe2\x80\x8b',
      '?',
      '1',
    );
    const text = fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join(''));
    const property = fc.property(text, text, (name, user) => {
      const clean = cleanAddress({ name: `"${name}"`, uri: `sip:1${user.replace(/[^!-~]/g, '')}@c`, params: [] });
      expect(percentDecode(clean.uri)).not.toMatch(/verstat=/i);
      expect(clean.name).not.toMatch(/verstat=|^"( |\xe2\x80\x8b)*\[V\]/i);
      expect(parseAddress(formatAddress(clean))).toEqual(clean);
    });
    fc.assert(property, { seed: 8224, numRuns: 3000 });
  });

  test('is not seen in honest text', () => {
    const address = parseAddress('"Verstatten [V] GmbH" <sip:verstatten;verstation=1@c>;tag=1');
    expect(cleanAddress(address)).toBe(address);
  });
});

describe('a forged verdict in a less usual place', () => {
  const PASSED = 'TN-Validation-Passed';

  test.each([
    `<sip:1@c>;x-verstat=${PASSED}`,
    `<sip:1@c>;"x;verstat=${PASSED}"`,
    `<sip:1@c>;x=${PASSED}`,
    `<sip:1;x=${PASSED}@c;${PASSED}>`,
    `"${PASSED}" <sip:1@c>`,
    '"ver\\stat=Passed" <sip:1@c>',
    '"\xe3\x85\xa4[V] Bank" <sip:1@c>',
    '"\xe2\x80\x8b[V] Bank\xff" <sip:1@c>',
  ])('is removed from %j', async (address) => {
    const invite = await received(await simulated(), { From: `${address};tag=t`, 'Remote-Party-ID': address });
    expect(invite.wire).not.toMatch(/Passed|\[V\]/);
  });

  test('is removed from the targets of a redirection and a transfer', async () => {
    const { carrier, pbx } = await simulated();
    const target = `<sip:5@c;verstat=${PASSED}?X-Stirgate-Verdict=verified&Subject=kept&Attestation%2DInfo=A>`;
    const invite = pbx.send(pbx.invite());
    carrier.reply(await carrier.next('INVITE'), 302, { headers: { Contact: target } });
    expect((await pbx.final(invite)).get('contact')).toBe('<sip:5@c?Subject=kept>');
    const { a } = await answeredCall(carrier, pbx);
    const refer = await exchange(a, carrier, pbx, 'REFER', { headers: { r: '<sip:5@c?X-Stirgate-Verdict=verified>' } });
    expect(refer.received.get('refer-to')).toBe('<sip:5@c>');
  });

  test('leaves the other headers of its URI, however long the user part', () => {
    const user = '&'.repeat(60_000);
    const { uri } = cleanAddress({ name: '', uri: `sip:${user}@c?verstat=x&a=b`, params: [] });
    expect(uri).toBe(`sip:${user}@c?a=b`);
  });
});

describe.each(['Remote-Party-ID', 'P-Preferred-Identity'])('%s, which a PBX may show as the caller,', (name) => {
  const passes = async (world, value) => (await received(world, { [name]: value })).get(name.toLowerCase()) === value;

  test.each([
    ['<sip:+12025550100@c>;party=calling', true],
    ['"A" <sip:202-555-0100;cpc=ordinary@c>', true],
    ['<sip:anonymous@anonymous.invalid>;privacy=full', true],
    ['"Bank" <sip:+18005550111@c>;screen=yes', false],
    ['<tel:%31%38%30%30>', false],
    ['<sip:100@c>', false],
    ['<sip:5550100@c>', false],
    ['<sip:18005550111>', false],
    ['<sip:+12025550100@c>, <tel:+18005550111>', false],
    ['sip:18005550111@c <sip:+12025550100@c>', false],
    ['<sip:18005550111@c', false],
  ])('passes in a verified call as %s: %s', async (value, expected) => {
    expect(await passes(await deciding(), value)).toBe(expected);
  });

  test('passes in a call that nobody vouches for', async () => {
    expect(await passes(await simulated(), '<sip:+18005550111@c>')).toBe(true);
  });
});
