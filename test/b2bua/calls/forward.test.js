// Calls that leave for the carrier: forwards of inbound calls, and the office's own.
import { describe, expect, test } from 'vitest';
import { CALLER, claimsIn, DESK, office, passport, SIGNING, STRANGER } from '../../support/office.js';
import { answeredCall } from '../../support/peer.js';

const COLLEAGUE = '+12025550150';
const signing = { signing: SIGNING };
const tn = (number) => ({ tn: number.slice(1) });
const from = (name, number = CALLER) => `"${name}" <sip:${number}@pbx.example>;tag=1`;

describe('a verified call, forwarded by a PBX that drops Identity', () => {
  test('leaves with its signature and our div, which the next verifier accepts', async () => {
    const { ring, dial, outbound } = await office(signing);
    const Identity = passport();
    await ring({ headers: { Identity } });
    const sent = await dial({ caller: CALLER });
    expect(sent.all('identity')[0]).toBe(Identity);
    expect(claimsIn(sent)[1]).toMatchObject({ orig: tn(CALLER), div: tn(DESK), dest: { tn: [STRANGER.slice(1)] } });
    expect(outbound()).toMatchObject([{ signing: 'div' }]);
    const next = await (await office()).call({ called: STRANGER, headers: { Identity: sent.all('identity') } });
    expect(next.verdict).toBe('verified;attest=A;spc=1234;diverted');
  });

  test('leaves with its signature alone where we sign nothing, also once it has been answered', async () => {
    const { carrier, pbx, dial } = await office();
    const Identity = passport();
    const { a } = await answeredCall(carrier, pbx, carrier.invite({ caller: CALLER, headers: { Identity } }));
    expect((await dial({ caller: CALLER })).all('identity')).toEqual([Identity]);
    const bye = a.send('BYE');
    pbx.reply(await pbx.next('BYE'), 200);
    await carrier.final(bye);
    expect((await dial({ caller: CALLER })).all('identity')).toEqual([]);
  });

  test('leaves without any of our marks', async () => {
    const { ring, dial } = await office({ rules: 'rules:\n- { then: { action: label, text: "Spam?" } }' });
    const { received } = await ring({ headers: { From: from('Alice'), Identity: passport() } });
    const headers = {
      From: `"[V] Spam? Alice" <${received.from.uri}>;tag=1`,
      'P-Asserted-Identity': `"[V] Spam? Alice" <${received.from.uri}>`,
      ...Object.fromEntries(
        ['X-Stirgate-Verdict', 'Attestation-Info', 'Origination-Id'].map((name) => [
          name,
          received.get(name.toLowerCase()),
        ]),
      ),
    };
    const sent = await dial({ headers });
    expect(sent.wire).not.toMatch(/\[V\]|Spam|verstat|X-Stirgate|Attestation-Info|Origination-Id/);
    expect(sent.get('from')).toMatch(/^"Alice" /);
  });
});

test.each([
  ['retargeted', () => [{ To: `<sip:${STRANGER}@a>`, Identity: passport({ dest: STRANGER }) }]],
  ['replayed', () => Array(2).fill({ Identity: passport() })],
  ['failed', () => [{ Identity: passport({ age: 600_000 }) }]],
  ['shown by an unsigned call too', () => [{}, { Identity: passport() }]],
])('no signature is carried on for a caller who is %s', async (_, arrivals) => {
  const { ring, dial } = await office(signing);
  for (const headers of arrivals()) await ring({ headers });
  expect((await dial({ caller: CALLER })).all('identity')).toEqual([]);
});

describe('an inbound call that shows one of our own numbers', () => {
  test('gets no A by being forwarded', async () => {
    const { ring, dial, outbound } = await office(signing);
    expect(claimsIn(await dial({ caller: COLLEAGUE }))).toMatchObject([{ attest: 'A' }]);
    await ring({ caller: COLLEAGUE });
    expect((await dial({ caller: COLLEAGUE })).all('identity')).toEqual([]);
    expect(outbound()[1].signing).toMatch(/nobody vouched/);
  });

  test('nor by showing it only in From', async () => {
    const { ring, dial } = await office(signing);
    await ring({ caller: COLLEAGUE, headers: { 'P-Asserted-Identity': `<tel:${CALLER}>`, Identity: passport() } });
    expect((await dial({ caller: COLLEAGUE })).all('identity')).toEqual([]);
  });

  test('is signed no higher than the carrier vouched', async () => {
    const { ring, dial } = await office({ ...signing, trunk: { 'carrier-verdict': 'X-Twilio-VerStat' } });
    await ring({ caller: COLLEAGUE, headers: { 'X-Twilio-VerStat': 'TN-Validation-Passed-C' } });
    expect(claimsIn(await dial({ caller: COLLEAGUE }))).toMatchObject([{ attest: 'C' }]);
  });

  test("cannot take the A from our staff's calls by staying on the line", async () => {
    const { carrier, pbx, dial } = await office(signing);
    await answeredCall(carrier, pbx, carrier.invite({ caller: COLLEAGUE }));
    expect(claimsIn(await dial({ caller: COLLEAGUE }))).toMatchObject([{ attest: 'A' }]);
    for (const name of ['Diversion', 'History-Info']) {
      expect(
        (await dial({ caller: COLLEAGUE, headers: { [name]: `<sip:${DESK}@pbx.example>` } })).all('identity'),
      ).toEqual([]);
    }
  });
});

describe('a signed call with national numbers', () => {
  const national = { caller: '2025550199', called: '4155550123' };
  const users = (request) => [request.uri, request.from.uri, request.to.uri].map((uri) => /:(.*)@/.exec(uri)[1]);

  test('leaves in E.164 with `e164`', async () => {
    const { dial, warnings } = await office({ ...signing, trunk: { e164: true } });
    const sent = await dial({ ...national, headers: { 'P-Asserted-Identity': '<sip:2025550199@pbx.example>' } });
    expect([...users(sent), sent.get('p-asserted-identity')]).toEqual([
      STRANGER,
      DESK,
      STRANGER,
      `<sip:${DESK}@pbx.example>`,
    ]);
    expect(users(await dial({ ...national, called: '411' }))[0]).toBe('411');
    expect(warnings(/e164/)).toEqual([]);
  });

  test('leaves as dialled without it, with one warning', async () => {
    const { dial, warnings } = await office(signing);
    await dial(national);
    expect(users(await dial(national))).toEqual(['4155550123', '2025550199', '4155550123']);
    expect(warnings(/e164: true/)).toHaveLength(1);
  });

  test('keeps its dial prefix, and is signed without it', async () => {
    const { dial } = await office({ ...signing, trunk: { e164: true, 'dial-prefix': '55500001*' } });
    const sent = await dial({ ...national, called: '55500001*4155550123' });
    expect([users(sent)[0], claimsIn(sent)[0].dest]).toEqual([`55500001*${STRANGER}`, { tn: [STRANGER.slice(1)] }]);
  });
});

describe("an outbound call's log", () => {
  test('has the report on our signature from a 180, which the PBX does not get', async () => {
    const { carrier, pbx, warnings } = await office(signing);
    pbx.send(pbx.invite({ caller: DESK, called: STRANGER }));
    const Reason = 'STIR;cause=437;text="Unsupported Credential"';
    carrier.reply(await carrier.next('INVITE'), 180, { headers: { Reason } });
    expect((await pbx.next(180)).all('reason')).toEqual([]);
    expect(warnings(/could not verify our signature/)).toMatchObject([{ reason: Reason }]);
  });

  test('does not say "signed" where privacy kept the signature back', async () => {
    const { dial, outbound } = await office({ ...signing, trunk: { trusted: false } });
    expect((await dial({ headers: { Privacy: 'id' } })).all('identity')).toEqual([]);
    expect(outbound()[0].signing).toMatch(/privacy/);
  });
});
