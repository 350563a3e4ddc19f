// The score and reports as a carrier, a PBX and the API see them, through the real service on real sockets.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stirgate } from '../support/cli.js';
import { CALLER, DESK, passport, STRANGER } from '../support/office.js';
import { answeredCall } from '../support/peer.js';
import { scoreOf, site, TEMPLATE } from '../support/scored-site.js';

test('a 607 from the PBX reports the caller, whose next call the template labels; a forged score is removed', async () => {
  const { carrier, pbx, ring, call, api, log } = await site({ rules: TEMPLATE });
  const { invite, received } = await ring({ headers: { 'X-Stirgate-Score': '0;reasons="wanted"' } });
  expect(received.all('x-stirgate-score')).toEqual(['8;reasons="new-caller"']);
  pbx.reply(received, 607);
  const response = await carrier.final(invite);
  carrier.ackFailure(invite, response);
  expect(response.status).toBe(607);

  const next = await call();
  expect(next.received.get('x-stirgate-score')).toMatch(/^\d+;reasons="reported,/);
  expect([next.received.get('x-stirgate-label'), next.logged.score]).toEqual(['"Spam?"', scoreOf(next.received)]);
  await expect.poll(async () => (await api('/api/calls?scoreOver=70')).calls).toMatchObject([{ id: next.logged.id }]);
  const { call: record } = await api(`/api/calls/${next.logged.id}`);
  expect(record.reasons.reduce((sum, { weight }) => sum + weight, 0)).toBe(record.score);
  expect([record.score, record.facts.reports]).toEqual([next.logged.score, 1]);
  expect(log.lines.filter(({ level }) => level === 'error')).toEqual([]);
});

test.each([
  ['pbx', 'SIP;cause=607;text="Unwanted"', 1],
  ['pbx', 'Q.850;cause=16, sip ; Cause = 607', 1],
  ['pbx', 'Q.850;cause=607', 0],
  ['pbx', 'SIP;cause=200;text=";cause=607;"', 0],
  ['carrier', 'SIP;cause=607', 0],
])(
  'a BYE from the %s with the Reason %s makes %d reports, also after a restart in mid-call',
  async (from, Reason, reports) => {
    const { carrier, pbx, learned, restart } = await site();
    const call = await answeredCall(carrier, pbx, carrier.invite({ caller: CALLER }));
    await restart();
    const [dialog, far] = from === 'pbx' ? [call.b, carrier] : [call.a, pbx];
    dialog.send('BYE', { headers: { Reason } });
    far.reply(await far.next('BYE'), 200);
    expect(await learned()).toMatchObject({ reports, otherCalls: { calls: 1, bad: 1 } });
  },
);

test("the report code reports the last call that rang at its caller's number, once, and never reaches the carrier", async () => {
  const { carrier, call, learned, dialCode, restart } = await site({
    rules: `rules: [{ if: { caller: "+16175550100" }, then: reject }]`,
  });
  await call({ caller: STRANGER });
  await call();
  await call({ caller: '+16175550100' });
  await call({ caller: '+16175550101', called: '+12025550198' });
  await dialCode('+12025550111');
  expect((await learned()).reports).toBe(0);
  await dialCode();
  await dialCode('2025550199');
  expect([
    (await learned()).reports,
    (await learned(STRANGER)).reports,
    (await learned('+16175550100')).reports,
  ]).toEqual([1, 0, 0]);
  await restart();
  await dialCode('+12025550198');
  expect([(await learned('+16175550101')).reports, (await learned()).reports]).toEqual([1, 1]);
  expect(carrier.take('INVITE')).toBeUndefined();
});

test('the report code with a number reports that caller, and the log and the audit name him', async () => {
  const { carrier, call, learned, dialCode, log, folder, dial } = await site();
  await call({ caller: CALLER, called: DESK });
  await call({ caller: STRANGER, called: '+12025550190' });
  await dialCode(DESK, '*774155550123');
  expect([(await learned(STRANGER)).reports, (await learned(CALLER)).reports]).toEqual([1, 0]);
  const named = { number: STRANGER, by: DESK };
  expect(log.lines.find(({ message }) => message === 'the report code was dialled')).toMatchObject(named);
  const audit = () => JSON.parse(readFileSync(join(folder, 'data/audit.jsonl'), 'utf8'));
  await expect.poll(audit).toMatchObject({ action: 'spam', ...named });
  expect(carrier.take('INVITE')).toBeUndefined();
  // Another feature code, and no whole number.
  expect((await dial({ called: '*771' })).uri).toContain('*771');
});

test('a report code of digits alone takes no number, since it could begin one', async () => {
  const { dial } = await site({ spam: { 'report-code': '77' } });
  expect((await dial({ called: '774155550123' })).uri).toContain('774155550123');
});

test('a carrier that calls the report code reports nobody', async () => {
  const { call, learned } = await site();
  await call();
  expect((await call({ caller: DESK, called: '*77' })).response.status).toBe(486);
  expect((await learned()).reports).toBe(0);
});

test('the API reports, rescues and erases, and a forged call does not count against vouched ones', async () => {
  const rules =
    'rules: [{ if: { reported: { over: 0 } }, then: reject }, { name: regulars, if: { known: true }, then: allow }]';
  const { call, api, learned } = await site({ rules });
  const signed = () => call({ headers: { Identity: passport() } });
  const { logged } = await call();
  expect(await api('/api/reports', { call: logged.id, as: 'spam' })).toMatchObject({
    status: 200,
    learned: { reports: 1, vouchedReports: 0 },
  });
  expect([(await call()).response.status, (await signed()).response.status]).toEqual([603, 486]);
  await api('/api/reports', { number: '(303) 555-0100', as: 'spam' });
  expect([(await signed()).response.status, (await learned()).reports]).toEqual([603, 1]);

  await api('/api/reports', { number: CALLER, as: 'wanted' });
  expect((await signed()).verdict).toContain('rule="regulars"');
  expect((await call()).verdict).not.toContain('rule=');
  expect((await api(`/api/learned/${CALLER}`, undefined, 'DELETE')).learned).toMatchObject({
    known: null,
    vouchedCalls: null,
  });
  expect((await signed()).received.get('x-stirgate-score')).toContain('new-caller');
});

test.each([
  [{ as: 'spam' }, 400, 'give either number or call'],
  [{ number: CALLER, call: 1, as: 'spam' }, 400, 'give either number or call'],
  [{ number: CALLER, as: 'junk' }, 400, 'as:'],
  [{ number: 'anonymous', as: 'spam' }, 400, 'number:'],
  [{ number: '0000000000', as: 'spam' }, 400, 'number:'],
  [{ number: 'sip:anonymous@anonymous.invalid', as: 'spam' }, 400, 'number:'],
  [{ call: 1, as: 'spam' }, 404, 'no such call'],
])('the report %j gets %d', async (body, status, cause) => {
  expect(await (await site()).api('/api/reports', body)).toEqual({ status, error: expect.stringContaining(cause) });
});

test('a label by score does not get a call past an "on" that rejects it', async () => {
  const { call } = await site({
    rules: 'on: { no-identity: reject }\nrules: [{ if: { score: { over: 0 } }, then: { action: label, text: x } }]',
  });
  expect((await call()).response.status).toBe(428);
  expect((await call({ headers: { Identity: passport() } })).received.get('x-stirgate-label')).toBe('"x"');
});

test('learn teaches a running service, once, and verify then gives the same score as a call', async () => {
  const { folder, carrier, call, dial, learned } = await site();
  const at = new Date(Date.now() - 86_400_000).toISOString();
  const rows = [`${at},${DESK},+16175550100,outbound,,`, `${at},${CALLER},${DESK},inbound,3000,spam`];
  writeFileSync(join(folder, 'past.csv'), `at,caller,called,direction,duration,report\n${rows.join('\n')}\n`);
  const learn = async () => JSON.parse((await stirgate(['learn', 'past.csv', '--json'], { cwd: folder })).stdout);
  expect(await learn()).toMatchObject({ inbound: 1, outbound: 1, earlier: 0 });
  expect(await learn()).toMatchObject({ inbound: 0, outbound: 0, earlier: 2 });
  await dial();
  expect([(await learned('+16175550100')).known, (await learned(STRANGER)).known]).toEqual(['dialled', 'dialled']);

  const input = carrier.invite({ caller: CALLER }).toWire();
  const { score, reasons } = JSON.parse(
    (await stirgate(['verify', '-', '--json', '--offline'], { cwd: folder, input })).stdout,
  );
  expect([reasons[0].name, score]).toEqual(['reported', scoreOf((await call()).received)]);
});
