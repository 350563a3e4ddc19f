import { describe, expect, test } from 'vitest';
import { stirgate } from '../support/cli.js';
import { CALLER, office, passport, STRANGER } from '../support/office.js';

const PASSED = 'verstat=TN-Validation-Passed';
const asserted = (params, number = CALLER) => ({ 'P-Asserted-Identity': `<sip:${number}@carrier.example;${params}>` });
const believing = (place, more) => office({ trunk: { 'carrier-verdict': place }, ...more });
const byCarrier = (attest) => `verified;attest=${attest};scheme=carrier`;
const UNSIGNED = 'no-identity;reason=unsigned';
const FAILED = 'invalid;reason=carrier-failed;scheme=carrier';

describe.each([
  [
    'P-Asserted-Identity',
    [
      ['a URI parameter', asserted(PASSED), byCarrier('A')],
      ['a level', asserted(`${PASSED}-C`), byCarrier('C')],
      ['a tel URI', { 'P-Asserted-Identity': `<tel:${CALLER};${PASSED}>` }, byCarrier('A')],
      ['a header parameter', { 'P-Asserted-Identity': `<tel:${CALLER}>;${PASSED}` }, byCarrier('A')],
      [
        'the user part, lowered by an attestation header',
        { 'P-Asserted-Identity': `<sip:${CALLER};${PASSED}@carrier.example>`, 'P-Attestation-Indicator': 'B' },
        byCarrier('B'),
      ],
      [
        'an attestation header that is higher',
        { ...asserted(`${PASSED}-C`), 'P-Attestation-Indicator': 'A' },
        byCarrier('C'),
      ],
      ['an attestation header alone', { ...asserted('user=phone'), 'P-Attestation-Indicator': 'A' }, UNSIGNED],
      ['a failure', asserted('verstat=TN-Validation-Failed'), FAILED],
      ['a failure beside a pass', asserted(`${PASSED};verstat=TN-Validation-Failed`), FAILED],
      ['no validation', asserted('verstat=No-TN-Validation'), UNSIGNED],
      ['a word that nobody knows', asserted(`${PASSED}-Not`), UNSIGNED],
      ['From', { From: `<sip:${CALLER}@carrier.example;${PASSED}>;tag=1` }, UNSIGNED],
      ['another header', { 'X-Twilio-VerStat': 'TN-Validation-Passed-A' }, UNSIGNED],
      ['the display name', { 'P-Asserted-Identity': `";${PASSED}" <tel:${CALLER}>` }, UNSIGNED],
      ['a second number', { 'P-Asserted-Identity': `<tel:${CALLER}>, <sip:${STRANGER}@a;${PASSED}>` }, UNSIGNED],
    ],
  ],
  [
    'From',
    [
      ['From', { From: `<sip:${CALLER}@carrier.example;${PASSED}>;tag=1` }, byCarrier('A')],
      [
        'From, while another number is asserted',
        { From: `<sip:${CALLER}@carrier.example;${PASSED}>;tag=1`, ...asserted('user=phone', STRANGER) },
        UNSIGNED,
      ],
    ],
  ],
  [
    'X-Twilio-VerStat',
    [
      ['that header', { 'X-Twilio-VerStat': 'TN-Validation-Passed-A' }, byCarrier('A')],
      [
        'that header, twice',
        { 'X-Twilio-VerStat': ['TN-Validation-Passed-A', 'TN-Validation-Passed-B'] },
        byCarrier('B'),
      ],
      ['that header, failed', { 'X-Twilio-VerStat': 'TN-Validation-Failed-B' }, FAILED],
      ['P-Asserted-Identity', asserted(PASSED), UNSIGNED],
    ],
  ],
])('a trunk that is believed in %s', (place, cases) => {
  test.each(cases)('with verstat in %s', async (_, headers, verdict) => {
    const { call } = await believing(place);
    expect((await call({ headers })).verdict).toBe(verdict);
  });
});

test('by default it is not believed, and the PBX does not see it', async () => {
  const { received, verdict } = await (await office()).call({ headers: asserted(PASSED) });
  expect(verdict).toBe(UNSIGNED);
  expect(received.wire).not.toContain('Passed');
});

test('our own verdict beats it, either way', async () => {
  const { call } = await believing('P-Asserted-Identity');
  const forged = await call({ headers: { ...asserted(PASSED), Identity: passport({ orig: STRANGER }) } });
  expect(forged.verdict).toBe('invalid;reason=orig-mismatch');
  const good = await call({
    headers: { ...asserted('verstat=TN-Validation-Failed'), Identity: passport({ attest: 'B' }) },
  });
  expect(good.verdict).toBe('verified;attest=B;spc=1234');
});

test('with no roots, the PBX, the rules, the log and `calls` take it as ours, and say whose it is', async () => {
  const rules = `rules:\n- { name: friend, if: { caller: "${CALLER}" }, then: allow }\n- { then: reject }`;
  const { call, service, folder } = await believing('P-Asserted-Identity', { trust: undefined, rules });
  const { received, logged } = await call({ headers: { ...asserted(PASSED), Identity: passport() } });
  expect(received.get('p-asserted-identity')).toBe(`<sip:${CALLER}@carrier.example;${PASSED}>`);
  expect(received.get('attestation-info')).toBe('A');
  expect(logged).toMatchObject({ status: 'verified', attest: 'A', scheme: 'carrier', rule: 'friend' });
  expect((await call({ headers: asserted(`${PASSED}-B`) })).response.status).toBe(603);
  await service.stop();
  expect((await stirgate(['calls'], { cwd: folder })).stdout).toContain('verified A (carrier)');
});

test('`on` rejects its failure, but never a call that fails only for our lack of roots', async () => {
  const rules = 'on: { invalid: reject, bad-info: reject }';
  const { call } = await believing('P-Asserted-Identity', { trust: undefined, rules });
  expect((await call({ headers: asserted('verstat=TN-Validation-Failed') })).response.status).toBe(438);
  const { verdict, received, response } = await call({ headers: { Identity: passport() } });
  expect(verdict).toBe('bad-info;reason=no-roots');
  expect(received.from.uri).toContain('verstat=No-TN-Validation');
  expect(response.all('reason')).toEqual([]);
});
