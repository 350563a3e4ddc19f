import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MIGRATIONS, openForWriting } from '../../../src/store/call-log/schema.js';
import { tempFolder } from '../../support/cli.js';
import { NOON } from '../decisions.js';
import { DAY, HOUR, openLog } from '../support.js';

test('the first release’s calls are counted in the new ways, once each, and found without their accents', async () => {
  const file = join(tempFolder(), 'calls.db');
  const old = openForWriting(file, MIGRATIONS.slice(0, 1));
  const row = (id, name) =>
    `(${id}, ${NOON}, '${name}', 'verified', '1234', 'annotate', 'reject', 'failed', 404, '{}')`;
  old.exec(`INSERT INTO calls (id, at, caller_name, status, spc, action, would_be, result, code, facts)
    VALUES ${row(1, 'Zoë')}, ${row(2, 'Zed')}, ${row(3, 'ZOË')}; UPDATE counted SET last_id = 2`);
  old.close();

  const { callLog } = await openLog({ file });
  for (const length of [HOUR / 2, HOUR, DAY]) {
    const overview = await callLog.overview({ since: NOON - length / 2, until: NOON + length / 2, bucket: length });
    expect(overview).toMatchObject({
      ending: { 'pbx-refused': 3 },
      wouldBe: { reject: 3 },
      spamSigners: [{ spam: 3 }],
    });
  }
  expect(await callLog.search({ text: 'zoe' })).toMatchObject([{ id: 3 }, { id: 1 }]);
});
