import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Findings } from '../../../src/base/findings.js';
import { LearnedFile } from '../../../src/store/learned/learned-file.js';
import { line, newSite, stranger, times } from '../../reputation/support.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/fake-clock.js';
import { memoryLog } from '../../support/live-service.js';

const SPAMMER = '+14155550123';

async function open(path = join(tempFolder(), 'learned.jsonl')) {
  const [site, clock, log] = [newSite(), new FakeClock(), memoryLog()];
  const [findings, fileChecks] = [new Findings(log), []];
  const file = new LearnedFile(path, site.reputation, { clock, log, findings, fileChecks });
  await file.journal.open();
  return { site, clock, log, findings, fileChecks, file, path };
}
const report = (site) => site.call({ caller: SPAMMER, seconds: 3, report: 'spam' });

test('a run that is never closed leaves the same scores to the next', async () => {
  const { site, clock, path } = await open();
  times(60, (place) =>
    site.call({ caller: stranger(place % 40), called: line(place % 9), attest: 'AC'[place % 3], seconds: place * 3 }),
  );
  report(site);
  await clock.advance(250);
  await vi.waitFor(() => expect(existsSync(path)).toBe(true));
  const next = Object.assign((await open(path)).site, { now: site.now });
  const scores = (of) =>
    [SPAMMER, stranger(3), stranger(30), stranger(99)].map((caller) => of.look({ caller, attest: 'C' }).reasons);
  expect(scores(next)).toEqual(scores(site));
  expect(next.look({ caller: SPAMMER })).toMatchObject({ reports: 1, reportedByCalled: true });
});

test('a torn last line costs only that line', async () => {
  const first = await open();
  report(first.site);
  await first.file.journal.close();
  appendFileSync(first.path, '["callers",12,17');
  const { site, log } = await open(first.path);
  expect(site.look({ caller: SPAMMER }).reports).toBe(1);
  expect(log.lines).toMatchObject([{ level: 'warn', damaged: 1 }]);
});

test('an erased number leaves the file, and scores as a new one', async () => {
  const { site, file, path } = await open();
  report(site);
  await file.journal.save();
  expect(readFileSync(path, 'utf8')).toContain('141555501');
  site.reputation.learn({ type: 'erased', number: SPAMMER });
  await file.journal.close();
  const next = (await open(path)).site;
  expect(readFileSync(path, 'utf8')).not.toContain('141555501');
  for (const table of ['callers', 'blocks', 'contacts']) expect(next.reputation.memory[table].table.size).toBe(0);
  expect(next.look({ caller: SPAMMER }).score).toBe(next.look({ caller: '+14155559999' }).score);
});

test("a newer release's file is left alone under an alarm, until it is removed", async () => {
  const path = join(tempFolder(), 'learned.jsonl');
  const newer = '{"format":"stirgate-learned","version":3}\n';
  writeFileSync(path, newer);
  const { site, file, findings, fileChecks } = await open(path);
  report(site);
  await file.journal.save();
  expect([readFileSync(path, 'utf8'), findings.alarms[0].cause]).toEqual([
    newer,
    expect.stringContaining('a newer stirgate'),
  ]);
  rmSync(path);
  await fileChecks[0]();
  expect([findings.alarms, (await open(path)).site.look({ caller: SPAMMER }).reports]).toEqual([[], 1]);
});

test('what could not be saved is saved once the disk works again', async () => {
  const { site, file, findings, clock, path } = await open();
  mkdirSync(`${path}.new`);
  report(site);
  await file.journal.save();
  expect(findings.alarms).toMatchObject([{ part: 'learned' }]);
  rmSync(`${path}.new`, { recursive: true });
  await clock.advance(10_000);
  await vi.waitFor(() => expect(findings.alarms).toEqual([]));
  expect((await open(path)).site.look({ caller: SPAMMER }).reports).toBe(1);
});

test('a batch that a crash cuts short is left out whole', async () => {
  const first = await open();
  first.site.call({ caller: stranger(1), seconds: 30 });
  await first.file.journal.save();
  report(first.site);
  await first.file.journal.close();
  writeFileSync(first.path, readFileSync(first.path, 'utf8').replace(/.*\n"end"\n$/, ''));
  const { reputation, now } = (await open(first.path)).site;
  expect(reputation.about(SPAMMER, now)).toMatchObject({ reports: 0, otherCalls: null });
  expect(reputation.about(stranger(1), now).otherCalls.calls).toBe(1);
});

test('an erasure holds although the file cannot be written anew, and no draft is left', async () => {
  const { site, file, path, findings } = await open();
  report(site);
  await file.journal.save();
  symlinkSync('/dev/full', `${path}.new`);
  site.reputation.learn({ type: 'erased', number: SPAMMER });
  expect([await file.saved(), findings.alarms.length, readdirSync(dirname(path))]).toEqual([
    true,
    1,
    ['learned.jsonl'],
  ]);
  expect((await open(path)).site.look({ caller: SPAMMER }).reports).toBe(0);
  expect(await file.saved()).toBe(false);
});
