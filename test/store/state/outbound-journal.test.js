import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openState } from '../../../src/service/wiring/store.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf } from '../../support/context.js';
import { FakeClock } from '../../support/fake-clock.js';
import { NOON } from '../decisions.js';
import { keptLog, query } from '../support.js';

const ordinary = { at: NOON, caller: '+12025550199', called: '+12025550100', emergency: false };
const emergency = { ...ordinary, called: '911', emergency: true };

async function start(data) {
  const context = contextOf(new FakeClock(NOON), keptLog());
  const state = await openState({ data }, context);
  onTestFinished(() => state.close());
  return {
    state,
    findings: context.findings,
    file: join(data, 'outbound.jsonl'),
    clock: context.clock,
    lines: context.log.lines,
  };
}

test('called numbers and the call-back window outlive a restart', async () => {
  const data = join(tempFolder(), 'data');
  const first = await start(data);
  first.state.noteOutbound(emergency);
  first.state.noteOutbound(ordinary);
  await first.state.close();
  expect((await start(data)).state.exchange(query())).toMatchObject({ emergencyCallback: true, lastCalledAt: NOON });
});

test('an emergency call is saved at once, and others within a second, without a clean stop', async () => {
  const { state, file, clock } = await start(tempFolder());
  state.noteOutbound(emergency);
  await vi.waitFor(() => expect(readFileSync(file, 'utf8')).toContain('"emergency"'), 20_000);
  state.noteOutbound(ordinary);
  await clock.advance(1000);
  await vi.waitFor(() => expect(readFileSync(file, 'utf8')).toContain('"called"'), 20_000);
});

test('a line torn by a crash costs only itself', async () => {
  const data = tempFolder();
  const first = await start(data);
  first.state.noteOutbound(ordinary);
  await first.state.close();
  appendFileSync(first.file, '["called","+1202');
  const second = await start(data);
  expect(second.lines.join()).toContain('damaged lines');
  second.state.noteOutbound(emergency);
  await second.state.close();
  const third = await start(data);
  expect(third.state.exchange(query())).toMatchObject({ emergencyCallback: true, lastCalledAt: NOON });
  expect(third.lines).toEqual([]);
});

test('the file does not grow with repeated calls to one number', async () => {
  const data = tempFolder();
  for (const calls of [1, 11_000, 1]) {
    const { state } = await start(data);
    for (let n = 0; n < calls; n++) state.noteOutbound(ordinary);
    await state.close();
  }
  expect(readFileSync(join(data, 'outbound.jsonl'), 'utf8').trim().split('\n')).toHaveLength(2);
});

test('the file of a newer version is reported and left alone', async () => {
  const newer = '{"format":"stirgate-outbound","version":2}\n';
  const { state, file, findings } = await start(tempFolder({ 'outbound.jsonl': newer }));
  state.noteOutbound(emergency);
  expect(state.exchange(query()).emergencyCallback).toBe(true);
  expect(findings.alarms[0].cause).toContain('a newer stirgate wrote it');
  await state.close();
  expect(readFileSync(file, 'utf8')).toBe(newer);
});

test('a folder that cannot be written is reported, and saving resumes when it can', async () => {
  const data = join(tempFolder(), 'data');
  writeFileSync(data, 'a file where the folder should be');
  const { state, file, clock, lines, findings } = await start(data);
  state.noteOutbound(emergency);
  await vi.waitFor(() => expect(lines.join()).toContain('will not be remembered'), 20_000);
  expect(state.exchange(query()).emergencyCallback).toBe(true);
  rmSync(data);
  await clock.advance(10_000);
  await vi.waitFor(() => expect(findings.alarms).toEqual([]), 20_000);
  expect(existsSync(file)).toBe(true);
});
