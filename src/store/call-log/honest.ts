// Marks the calls that the rules acted on, once their caller has turned out honest.
import type { Batch } from './batch.js';
import { recounting } from './counts.js';
import type { Sqlite } from './sqlite.js';

// A call whose signature failed may only have shown the honest caller's number.
const FIND = `SELECT calls.id, news.value ->> 2 AS honest FROM json_each(?) AS news CROSS JOIN calls INDEXED BY calls_by_caller
  WHERE caller IN (news.value ->> 0, ltrim(news.value ->> 0, '+')) AND at <= news.value ->> 1
  AND action NOT IN ('annotate', 'allow') AND verstat != 'TN-Validation-Failed' ORDER BY news.key`;
const UPDATE = `UPDATE calls SET honest = nullif(news.value ->> 1, 0)
  FROM json_each(?) AS news WHERE calls.id = news.value ->> 0`;

export function writeHonest(database: Sqlite, news: Batch['honest']): void {
  const latest = new Map(database.rows<[number, number]>('id, honest', FIND, [JSON.stringify(news)]));
  if (latest.size > 0)
    recounting(database, [...latest.keys()], () => database.run(UPDATE, [JSON.stringify([...latest])]));
}
