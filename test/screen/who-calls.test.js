import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stirgate } from '../support/cli.js';
import { CALLER, office, passport, STRANGER } from '../support/office.js';

const VERIFIED = 'verified;attest=A;spc=1234';
const ANONYMOUS = '"Anonymous" <sip:anonymous@anonymous.invalid>;tag=1';

test('a signed call with its number withheld is neither failed nor vouched for, and stays withheld', async () => {
  const { verdict, received } = await (await office()).call({ headers: { From: ANONYMOUS, Identity: passport() } });
  expect(verdict).toBe('no-identity;reason=caller-withheld');
  expect(received.get('from')).toMatch(/^"Anonymous" <sip:anonymous@anonymous.invalid;verstat=No-TN-Validation>/);
});

describe.each([[{ country: 'FR' }], [{ trunk: { 'caller-from': 'From' } }]])('with %j', (settings) => {
  const [shown, billed] = ['+33199001234', '+33199005678'];
  const others = { 'P-Asserted-Identity': `<tel:${billed}>`, 'Remote-Party-ID': `<sip:${billed}@a>` };

  test('From is the caller, and no other number stands beside its pass', async () => {
    const { call } = await office(settings);
    const { verdict, received } = await call({
      caller: shown,
      headers: { ...others, Identity: passport({ orig: shown }) },
    });
    expect([verdict, received.from.uri]).toEqual([
      VERIFIED,
      `sip:${shown}@carrier.example;verstat=TN-Validation-Passed`,
    ]);
    expect(received.wire).not.toContain(billed);
  });

  test('an anonymous From falls back to P-Asserted-Identity', async () => {
    const { call } = await office(settings);
    const { verdict, logged } = await call({
      headers: { ...others, From: ANONYMOUS, Identity: passport({ orig: billed }) },
    });
    expect([verdict, logged.caller]).toEqual([VERIFIED, billed]);
  });
});

test.each(['1001', '911'])('%s may be asserted beside the number, and the PBX gets the number alone', async (user) => {
  const headers = { 'P-Asserted-Identity': `<sip:${user}@host>, <tel:${CALLER}>`, Identity: passport() };
  const { verdict, received } = await (await office()).call({ headers });
  expect([verdict, received.all('p-asserted-identity')]).toEqual([
    VERIFIED,
    [`<tel:${CALLER};verstat=TN-Validation-Passed>`],
  ]);
});

describe.each([
  ['DE', '+49', '030901820', '+4930901820'],
  ['AT', '+43', '015321234', '+4315321234'],
  ['BR', '+55', '1123456789', '+551123456789'],
])('in %s', (country, code, national, international) => {
  test('E.164 without its plus is not read as a national number, and a claim covers no such number', async () => {
    const { call } = await office({ country });
    const plain = await call({ caller: '12025550100', headers: { Identity: passport({ orig: '12025550100' }) } });
    expect([plain.verdict, plain.logged.caller]).toEqual([VERIFIED, '+12025550100']);
    const borrowed = await call({
      caller: `${code}12025550100`,
      headers: { Identity: passport({ orig: '12025550100' }) },
    });
    expect(borrowed.verdict).toBe('invalid;reason=orig-mismatch');
  });

  test('a national number is still read as one', async () => {
    const { call } = await office({ country });
    const { verdict, logged } = await call({
      caller: national,
      headers: { Identity: passport({ orig: international }) },
    });
    expect([verdict, logged.caller]).toEqual([VERIFIED, international]);
  });
});

test.each(['0000000000', '+10000000000', '266696687', '+7378742833', '86282452253'])(
  '%s is anonymous',
  async (caller) => {
    const { call } = await office({ rules: 'rules:\n- { if: { anonymous: true }, then: reject }' });
    expect([(await call({ caller })).response.status, (await call()).response.status]).toEqual([603, 486]);
  },
);

describe('a further number that the call shows', () => {
  const ELSEWHERE = [
    ['From', { caller: STRANGER, headers: { 'P-Asserted-Identity': `<tel:${CALLER}>` } }],
    ['Remote-Party-ID', { headers: { 'Remote-Party-ID': `<sip:${STRANGER}@a>;party=calling` } }],
  ];

  test.each(ELSEWHERE)('is blocked and found in %s', async (_, options) => {
    const site = await office({ rules: `rules:\n- { if: { caller: "${STRANGER}" }, then: reject }` });
    expect([(await site.call(options)).response.status, (await site.call()).response.status]).toEqual([603, 486]);
    await site.service.stop();
    const { stdout } = await stirgate(['calls', '--caller', '415-555-0123', '--json'], { cwd: site.folder });
    expect(JSON.parse(stdout).calls).toMatchObject([{ caller: CALLER, action: 'reject' }]);
  });

  test.each([
    ['an allow', `- { if: { caller: "${STRANGER}", status: no-identity }, then: allow }\n- { then: reject }`],
    ['a kinder action', `- { if: { caller: "${STRANGER}" }, then: { action: label, text: x } }\n- { then: reject }`],
    ['an exception under `not`', `- { if: { not: { caller: "${STRANGER}" } }, then: reject }`],
  ])('does not gain %s', async (_, rules) => {
    const { call } = await office({ rules: `rules:\n${rules}` });
    for (const [, options] of ELSEWHERE) expect((await call(options)).response.status).toBe(603);
    expect((await call({ caller: STRANGER })).response.status).toBe(486);
  });
});

describe('a signed name', () => {
  const rcd = { nam: 'First Bank' };
  const declared = ({ received }) => /verified="true"|X-Stirgate-Name|First Bank"/.test(received.wire);

  test("is a third party's word for a number, and counts only where that number is vouched for", async () => {
    const { call } = await office();
    const named = (attest) =>
      call({ headers: { Identity: [passport({ attest }), passport({ ppt: 'rcd', iss: 'Names Inc', rcd })] } });
    expect([declared(await named('A')), declared(await named('C'))]).toEqual([true, false]);
  });

  test("rings without a visit to its logo's host, which stalls", async () => {
    const visits = [];
    const host = createServer((socket) => visits.push(socket));
    await once(host.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => {
      for (const socket of visits) socket.destroy();
      host.close();
    });
    const icn = `https://127.0.0.1:${host.address().port}/logo.png`;
    const Identity = passport({ rcd: { ...rcd, icn }, rcdi: { '/icn': 'sha256-AAAA' } });
    const rung = await (await office()).call({ headers: { Identity } });
    expect([rung.verdict, declared(rung), visits.length]).toEqual([VERIFIED, true, 0]);
  });

  test('is not declared for a token that holds only a call reason', async () => {
    const From = `"Your Bank" <sip:${CALLER}@carrier.example>;tag=1`;
    const { received } = await (await office()).call({ headers: { From, Identity: passport({ crn: 'Your card' }) } });
    expect(received.all('call-info')).toEqual(['<data:>;purpose=jcard;call-reason="Your card"']);
  });

  test('under privacy is not declared for the name that is shown, and does not reach an untrusted PBX', async () => {
    const headers = () => ({
      From: ANONYMOUS,
      Privacy: 'id',
      'P-Asserted-Identity': `<tel:${CALLER}>`,
      Identity: passport({ rcd }),
    });
    const trusted = await (await office()).call({ headers: headers() });
    expect([trusted.verdict, trusted.received.all('call-info')]).toEqual([VERIFIED, []]);
    const untrusted = await (await office({ pbx: { trusted: false } })).call({ headers: headers() });
    expect([untrusted.verdict, declared(untrusted)]).toEqual([VERIFIED, false]);
  });
});

describe('what the caller writes', () => {
  const named = (name) => ({ From: `"${name}" <sip:${CALLER}@carrier.example>;tag=1` });

  test.each([
    ['caller-name: "*spam*"', named('Likely SPAM risk'), named('Alice')],
    ['caller-name: [Bob, "*Likely"]', named('Scam Likely'), named('Likely Lad')],
    [
      'header: { name: X-Spam-Mark, is: "fraud*" }',
      { 'x-spam-mark': ['ok', 'Fraud; 90'] },
      { 'X-Spam-Mark': 'no fraud' },
    ],
    ['header: { name: X-Spam-Mark, is: "*" }', { 'X-Spam-Mark': '1' }, {}],
  ])('can reject by %s, but allows only a number that is vouched for', async (when, matching, other) => {
    const rejecting = await office({ rules: `rules:\n- { if: { ${when} }, then: reject }` });
    expect((await rejecting.call({ headers: matching })).response.status).toBe(603);
    expect((await rejecting.call({ headers: other })).response.status).toBe(486);
    const allowing = await office({ rules: `rules:\n- { if: { ${when} }, then: allow }\n- { then: reject }` });
    expect((await allowing.call({ headers: matching })).response.status).toBe(603);
    expect((await allowing.call({ headers: { ...matching, Identity: passport() } })).response.status).toBe(486);
  });

  test('can be tried in rule tests', async () => {
    const rules = `rules:
- { if: { caller-name: "Spam*" }, then: reject }
- { if: { header: { name: X-Mark, is: bad } }, then: { action: divert, to: "7000" } }
- { if: { retargeted: true }, then: { action: label, text: Odd } }
tests:
- { call: { caller-name: Spam risk }, expect: reject }
- { call: { header: { name: x-mark, is: BAD } }, expect: divert }
- { call: { attest: A, retargeted: true }, expect: label }
- { call: { caller-name: Alice }, expect: annotate }`;
    const { code, stdout } = await stirgate(['check', '--json'], { cwd: (await office({ rules })).folder });
    expect([code, JSON.parse(stdout).tests.length]).toEqual([0, 4]);
  });
});

test('a rejection reports each of two failed headers', async () => {
  const { call } = await office({ rules: 'on: { invalid: reject, stale: reject }' });
  const Identity = [passport({ orig: STRANGER }), passport({ age: 600_000 })];
  const { response } = await call({ headers: { Identity } });
  const ppi = (value) => `ppi="..${/\.([\w-]+);/.exec(value)[1]}"`;
  expect([response.status, ...response.all('reason')]).toEqual([
    403,
    `STIR;cause=438;text="Invalid Identity Header";${ppi(Identity[0])}`,
    `STIR;cause=403;text="Stale Date";${ppi(Identity[1])}`,
  ]);
});

test('a rule that rejects with nobody to complain to declines, with no Reason', async () => {
  const { response } = await (await office({ rules: 'rules:\n- { then: reject }' })).call();
  expect([response.startLine, response.all('reason')]).toEqual(['SIP/2.0 603 Decline', []]);
});
