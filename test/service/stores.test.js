// Every store in `data`, through each fault that a disk or a downgrade brings.
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openForWriting } from '../../src/store/call-log/schema.js';
import { passport, repository, root } from '../support/office.js';
import { answeredCall } from '../support/peer.js';
import { webSource } from '../support/web-source.js';
import { EVERYWHERE, site } from './support.js';

const [CALLER, DIALLED, FED] = ['+13035550100', '+12025550160', '+14155550177'];

/** `holds` is text that the file has once it is saved. A `quiet` store only leaves out what it cannot read. */
const STORES = [
  { part: 'dialogs', name: 'dialogs.jsonl', holds: CALLER },
  { part: 'outbound', name: 'outbound.jsonl', holds: DIALLED },
  { part: 'learned', name: 'learned.jsonl', holds: 'contacts' },
  { part: 'snapshot', name: 'snapshot/rules/index.json', holds: 'default.yaml' },
  { part: 'feeds', name: 'feeds/spam/latest.txt', holds: FED, quiet: true },
  { part: 'trust', name: 'trust/chains/*', holds: 'certificates', quiet: true, draft: `.${process.pid}.tmp` },
  { part: 'call-log', name: 'calls.db', holds: 'SQLite' },
];

describe.each(STORES)('$part', ({ part, name, holds, quiet, draft = '.new' }) => {
  const isDatabase = part === 'call-log';

  /** A running site with something in every store. */
  async function busySite() {
    const feed = await webSource({ '/feed': `${FED}\n` });
    const place = await site(
      { 'policies/default.yaml': 'mode: enforce', 'root.pem': root.certificate, 'web.pem': repository.ca },
      {
        trust: { anchors: 'root.pem' },
        fetch: { ca: 'web.pem', allow: '127.0.0.1' },
        feeds: { spam: { url: feed.url('/feed') } },
      },
    );
    const { carrier, pbx } = place;
    async function calls({ clock }) {
      const Identity = passport({ age: Date.now() - clock.now() });
      await place.rings(carrier.invite({ caller: CALLER, headers: { Identity } }));
      await answeredCall(pbx, carrier, pbx.invite({ caller: '+12025550199', called: DIALLED }));
    }
    const path = place.path(`data/${name}`);
    const file = () => path.replace('*', () => readdirSync(dirname(path)).find((each) => !each.includes('.')));
    const saved = (run) =>
      run.eventually(() =>
        expect([readFileSync(file(), 'latin1'), run.alarms()]).toEqual([expect.stringContaining(holds), []]),
      );
    const run = await place.start();
    await calls(run);
    await saved(run);
    const remove = (at) => ['', '-wal', '-shm'].map((suffix) => rmSync(at + suffix, { force: true }));
    return { ...place, run, calls, saved, file: file(), remove };
  }

  test('a torn last line stops no start, and leaves a file that is saved again', async () => {
    const { run, file, start, calls, saved } = await busySite();
    await run.service.stop();
    appendFileSync(file, '["torn",');
    const next = await start();
    await calls(next);
    await saved(next);
    if (name.endsWith('.jsonl')) await next.eventually(() => expect(readFileSync(file, 'utf8')).not.toContain('torn'));
  });

  test("a newer version's file is left as it is, and saving resumes once it is removed", async () => {
    const { run, file, start, calls, saved, remove } = await busySite();
    await run.service.stop();
    if (isDatabase) {
      const newer = openForWriting(file);
      newer.exec('PRAGMA user_version = 99; PRAGMA wal_checkpoint(TRUNCATE)');
      newer.close();
    } else writeFileSync(file, readFileSync(file, 'latin1').replace(/"version":\d+/, '"version":99'), 'latin1');
    const before = readFileSync(file, 'latin1');
    const next = await start();
    await calls(next);
    const cause = 'a newer stirgate wrote it (version 99';
    if (quiet) expect(JSON.stringify(next.log.lines)).toContain(cause);
    else {
      await next.eventually(async () => expect(await next.shown(part, cause)).toEqual(EVERYWHERE));
      expect(next.service.alarms()[0].fix).toContain('Run the newer stirgate again');
    }
    await next.clock.advance(11_000);
    expect(readFileSync(file, 'latin1')).toBe(before);
    remove(file);
    await saved(next);
  });

  // call-log/faults.test.js fills SQLite's disk, which takes a process of its own.
  test.skipIf(isDatabase)('a full disk is told with its fix, leaves no draft, and is tried again', async () => {
    const { run, file, saved } = await busySite();
    symlinkSync('/dev/full', file + draft);
    rmSync(file);
    const alarm = {
      part,
      cause: expect.stringContaining('the disk is full'),
      fix: expect.stringContaining('Make room'),
    };
    await run.eventually(() => expect(run.service.alarms()).toMatchObject([alarm]));
    expect(existsSync(file + draft)).toBe(false);
    await saved(run);
  });

  test('a deleted file comes back', async () => {
    const { run, file, saved, remove } = await busySite();
    remove(file);
    await saved(run);
  });
});
