import { existsSync, statSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { openCallLog } from '../../../src/service/wiring/store.js';
import { settingsFrom } from '../../../src/settings/settings.js';
import { CallLogError } from '../../../src/store/call-log/call-record.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf } from '../../support/context.js';
import { FakeClock } from '../../support/fake-clock.js';
import { ANSWERED, decision, NOON, REJECT, REJECTED } from '../decisions.js';
import { DAY, HOUR, MINUTE, openLog } from '../support.js';

describe('recording', () => {
  test('a call comes back in full', async () => {
    const { callLog } = await openLog();
    const facts = { replayed: true, weCalledAt: NOON - DAY, asserter: 'carrier.example' };
    const why = { ruleAt: { file: 'default.yaml', line: 7 }, wouldBeRule: 'known robocallers', spared: 'monitor' };
    const call = { ...decision({ wouldBe: REJECT, rule: 'known robocallers', facts }), ...why };
    const id = callLog.record(call, ANSWERED);
    callLog.recordEnd(id, 61_500, 'caller');
    await callLog.flush();
    expect(await callLog.get(id)).toEqual({
      ...{ id, at: NOON, trunk: 'carrier', callId: call.callId },
      ...{ caller: '+12025550100', callerName: 'Front Desk', called: '+12025550199' },
      ...{ status: 'verified', reason: null, scheme: 'passport', verstat: 'TN-Validation-Passed' },
      ...{ attest: 'A', spc: '1234', action: 'annotate', actionDetail: null, wouldBe: 'reject', wouldBeDetail: '603' },
      ...{ rule: 'known robocallers', result: 'answered', code: 200, duration: 61_500, facts: call.facts },
      ...{ source: null, identity: [], diversion: [] },
      ...{ detail: call.verdict.detail, origid: call.verdict.origid, callReason: null, ...why },
      ...{ checks: call.verdict.checks, tokens: call.verdict.tokens, challenge: null, challengeDetail: null },
      ...{ score: 12, reasons: [], ref: null, answeredBy: null, talk: null },
      ...{ disposition: 'answered', rang: false, endedBy: 'caller', codeBy: 'pbx' },
    });
    expect(await callLog.get(id + 1)).toBeUndefined();
    expect(callLog.status()).toMatchObject({ state: 'ok', written: 1, dropped: 0 });
  });

  test('a call is written within a quarter of a second, unasked', async () => {
    const { callLog, clock } = await openLog();
    callLog.record(decision(), ANSWERED);
    await clock.advance(250);
    await vi.waitFor(() => expect(callLog.status().written).toBe(1), 20_000);
  });

  test("a caller's text stays as it was, whatever it holds", async () => {
    const { callLog } = await openLog();
    const names = ["'); DROP TABLE calls; --", 'a\0b', '"\\\n', '{"a":1}', '0042', '😀'];
    names.push(...fc.sample(fc.string({ unit: 'binary' }), { seed: 3, numRuns: 200 }));
    for (const callerName of names) callLog.record(decision({ callerName, spc: '0042' }), ANSWERED);
    await callLog.flush();
    const found = await callLog.search({ spc: '0042', limit: 1000 });
    expect(found.map(({ callerName }) => callerName).reverse()).toEqual(names);
  });

  test('half a surrogate pair, a huge name or bottomless claims do not keep a call out', async () => {
    const { callLog } = await openLog();
    const call = decision({ callerName: `\ud800${'x'.repeat(60_000)}`, facts: { verifiedName: '\udc00' } });
    call.verdict.tokens[0].claims = JSON.parse(`{"a":${'['.repeat(20_000)}${']'.repeat(20_000)}}`);
    const id = callLog.record(call, ANSWERED);
    await callLog.flush();
    const found = await callLog.get(id);
    expect(found.callerName).toMatch(/^\uFFFD+x{255}…$/);
    expect(found.checks).toEqual(call.verdict.checks);
  });

  test('a call that ends in a later run gets its duration', async () => {
    const first = await openLog();
    const id = first.callLog.record(decision(), ANSWERED);
    await first.callLog.close();
    expect(existsSync(`${first.file}-wal`)).toBe(false);
    const { callLog } = await openLog({ file: first.file });
    callLog.recordEnd(id, 5000);
    await callLog.flush();
    expect((await callLog.get(id)).duration).toBe(5000);
  });

  test('ids keep rising after a restart with the clock set back', async () => {
    const first = await openLog();
    const id = first.callLog.record(decision(), ANSWERED);
    await first.callLog.close();
    const { callLog } = await openLog({ file: first.file, clock: new FakeClock(NOON - DAY) });
    expect(callLog.record(decision({ at: NOON - DAY }), ANSWERED)).toBeGreaterThan(id + 10_000);
  });

  test('other users of the machine cannot read the file', async () => {
    expect(statSync((await openLog()).file).mode & 0o007).toBe(0);
  });

  test('switched off, it writes nothing and says why it has no answers', async () => {
    const settings = settingsFrom({ 'call-log': { enabled: 'false' } }, tempFolder());
    const callLog = await openCallLog(settings, contextOf(new FakeClock()));
    callLog.record(decision(), ANSWERED);
    await expect(callLog.search({})).rejects.toThrow(CallLogError);
    expect([callLog.status().state, existsSync(settings.data)]).toEqual(['off', false]);
  });
});

test('a search finds calls by each filter, newest first, and pages by id', async () => {
  const { callLog, clock } = await openLog();
  const calls = {
    a: [{ callerName: '100% Pizza' }, ANSWERED],
    b: [{ caller: '+442079460123', attest: 'C', spc: '9999', action: REJECT, rule: 'gateway' }, REJECTED],
    c: [{ called: '+13035550142', status: 'invalid', reason: 'orig-mismatch', wouldBe: REJECT }, ANSWERED],
    d: [{ caller: '12125550177', trunk: 'backup', status: 'no-identity' }, ANSWERED],
  };
  const ids = {};
  for (const [callId, [parts, outcome]] of Object.entries(calls)) {
    const at = clock.now();
    await clock.advance(MINUTE);
    ids[callId] = callLog.record(decision({ ...parts, callId: `id-${callId}`, at }), outcome);
  }
  await callLog.flush();
  const cases = [
    [{}, 'dcba'],
    [{ text: '(202) 555-0100' }, 'ca'],
    [{ text: '020 7946 0123' }, 'b'],
    [{ text: '+1 212 555 0177' }, 'd'],
    [{ text: '0142' }, 'c'],
    [{ text: 'pizza' }, 'a'],
    [{ text: '%' }, 'a'],
    [{ text: '_' }, ''],
    [{ text: 'id-b' }, 'b'],
    [{ caller: '+44' }, 'b'],
    [{ caller: '303' }, ''],
    [{ called: '303' }, 'c'],
    [{ status: ['invalid', 'no-identity'] }, 'dc'],
    [{ status: 'verified', attest: 'A' }, 'a'],
    [{ reason: 'orig-mismatch' }, 'c'],
    [{ action: 'reject', result: 'rejected', spc: '9999', rule: 'gateway' }, 'b'],
    [{ wouldBe: 'reject' }, 'c'],
    [{ trunk: 'backup' }, 'd'],
    [{ rule: "' OR 1 --" }, ''],
    [{ since: NOON + MINUTE, until: NOON + 3 * MINUTE }, 'cb'],
    [{ before: ids.d, limit: 2 }, 'cb'],
    [{ after: ids.b }, 'dc'],
  ];
  for (const [filter, expected] of cases) {
    const found = (await callLog.search(filter)).map(({ callId }) => callId.slice(3)).join('');
    expect(found, JSON.stringify(filter)).toBe(expected);
  }
});

describe('the overview', () => {
  test('agrees with counting the calls, both those rolled up and the latest', async () => {
    const { callLog } = await openLog();
    const parts = fc.record({
      at: fc.integer({ min: NOON - 4 * DAY, max: NOON }),
      status: fc.constantFrom('verified', 'invalid'),
      attest: fc.constantFrom('A', 'B', 'C'),
      spc: fc.nat(14).map(String),
      rule: fc.constantFrom(undefined, 'first rule', 'second'),
      action: fc.constantFrom({ type: 'annotate' }, REJECT),
    });
    const calls = fc.sample(parts, { seed: 4, numRuns: 9000, unbiased: true }).map(decision);
    for (const [index, call] of calls.entries()) {
      callLog.record(call, ANSWERED);
      if (index % 1000 === 999) await callLog.flush();
    }
    for (const [length, bucket] of [
      [HOUR, MINUTE],
      [70 * HOUR, 7 * MINUTE],
      [3 * DAY, HOUR],
      [30 * DAY, DAY],
    ]) {
      const found = await callLog.overview({ since: NOON - length - 123, until: NOON - 456, bucket });
      const within = (from, to) => calls.filter(({ at }) => at >= from && at < to);
      const all = within(found.since, found.until);
      const count = (wanted) => all.filter(wanted).length;
      expect(found.bucket).toBe(bucket);
      expect(found.buckets.map(({ calls }) => calls)).toEqual(
        found.buckets.map(({ at }) => within(at, at + bucket).length),
      );
      expect(found.totals).toMatchObject({
        calls: all.length,
        status: { invalid: count(({ facts }) => facts.status === 'invalid'), stale: 0 },
        attest: { B: count(({ facts }) => facts.attest === 'B') },
        action: { reject: count(({ action }) => action === REJECT) },
      });
      const signed = Array.from({ length: 15 }, (_, spc) => count(({ facts }) => facts.spc === `${spc}`));
      expect(found.signers.map(({ calls }) => calls)).toEqual(signed.toSorted((a, b) => b - a).slice(0, 10));
      expect(found.signers[0].calls).toBe(signed[found.signers[0].spc]);
      expect(found.rules).toContainEqual({ rule: 'first rule', calls: count(({ rule }) => rule === 'first rule') });
    }
  });

  test('never has more than 1,000 buckets', async () => {
    const { callLog } = await openLog();
    const { buckets } = await callLog.overview({ since: NOON - 365 * DAY, until: NOON, bucket: 1 });
    expect(buckets.length).toBeLessThanOrEqual(1000);
  });
});

describe('retention', () => {
  test('removes old calls, also while none come in', async () => {
    const { callLog, clock } = await openLog({ maxAge: HOUR });
    const old = callLog.record(decision({ at: NOON - 59 * MINUTE }), ANSWERED);
    const young = callLog.record(decision(), ANSWERED);
    await callLog.flush();
    expect(await callLog.get(old)).toBeDefined();
    await vi.waitFor(async () => {
      await clock.advance(MINUTE);
      expect(await callLog.get(old)).toBeUndefined();
    }, 20_000);
    expect((await callLog.get(young)).checks).not.toEqual([]);
  });

  test('keeps the file within its size, and shrinks it when the limit is lowered', async () => {
    const fill = async (callLog, clock, calls) => {
      let id;
      for (let n = 0; n < calls; n++) {
        id = callLog.record(decision({ at: ++clock.time, callId: `call-${n}` }), ANSWERED);
        if (n % 500 === 499) await callLog.flush();
      }
      return id;
    };
    const first = await openLog();
    await fill(first.callLog, first.clock, 10_000);
    await first.callLog.close();
    expect(statSync(first.file).size).toBeGreaterThan(2 * 2 ** 20);

    const { callLog, clock, file, lines } = await openLog({ file: first.file, clock: first.clock, maxSize: 2 ** 20 });
    const newest = await fill(callLog, clock, 5000);
    expect((await callLog.get(newest)).callId).toBe('call-4999');
    expect(await callLog.search({ limit: 1000 })).toHaveLength(1000);
    await callLog.close();
    expect(statSync(file).size).toBeLessThanOrEqual(2 ** 20);
    expect(lines).toEqual([]);
  });
});
