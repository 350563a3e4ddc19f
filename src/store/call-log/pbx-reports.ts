// Writes what the PBX says of a call into its row.
import { dispositionOfPbxResult, type PbxCallResult } from '../../screen/outcome.js';
import type { Batch } from './batch.js';
import { recounting } from './counts.js';
import type { Sqlite } from './sqlite.js';

type Found = [place: number, id: number, action: string, detail: string | null, result: string];

const FIND = `SELECT told.key AS place, calls.id, action, action_detail, result
  FROM json_each(?) AS told CROSS JOIN calls INDEXED BY calls_by_time
  WHERE at = told.value ->> 0 AND ifnull(ref, CAST(calls.id AS TEXT)) = told.value ->> 1 ORDER BY place`;
const COLUMNS = ['answered_by', 'duration', 'challenge', 'disposition', 'code', 'code_by'];
const UPDATE = `UPDATE calls SET ${COLUMNS.map((name) => `${name} = ifnull(told.value ->> '${name}', ${name})`)},
  talk = ifnull(told.value ->> 'talk', iif(told.value ->> 'answered_by' IS NULL, talk, NULL))
  FROM json_each(?) AS told WHERE calls.id = told.value ->> 'id'`;

export function writeTold(database: Sqlite, all: Batch['told']): void {
  const wanted = JSON.stringify(all.map(([at, key]) => [at, key]));
  const changes = new Map<number, object>();
  for (const row of database.rows<Found>('place, id, action, action_detail, result', FIND, [wanted])) {
    changes.set(row[1], changesOf(row, (all[row[0]] as Batch['told'][number])[2]));
  }
  recounting(database, [...changes.keys()], () => database.run(UPDATE, [JSON.stringify([...changes.values()])]));
}

function changesOf([, id, type, detail, result]: Found, told: PbxCallResult): object {
  const { answeredBy, talk, duration, challenge, code = 0 } = told;
  const always = { id, answered_by: answeredBy, talk };
  // Of a call that came through us, we saw the rest for ourselves.
  if (result !== 'queried' && result !== 'redirected')
    return { ...always, duration: result === 'answered' ? duration : null };
  const next = /^else (divert|label)/.exec(detail ?? '')?.[1];
  const disposition = dispositionOfPbxResult({ type, else: next ? { type: next } : undefined }, told);
  if (disposition === 'answered' || disposition === 'diverted') {
    return { ...always, duration, challenge, disposition, code: 200, code_by: 'pbx' };
  }
  const refusal = code >= 300 && disposition !== 'rejected' ? { code, code_by: 'pbx' } : {};
  return { ...always, challenge, disposition, ...refusal };
}
