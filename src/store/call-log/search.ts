// A filter as SQL. Values are always bound, and a list is one value, so there are only so many different statements.
import { searchWords, typedText } from '../../base/text.js';
import { ENDING_OF } from '../../screen/outcome.js';
import { IDS_PER_MILLISECOND } from './batch.js';
import type { CallFilter } from './call-record.js';
import { SPAM, WOULD_STOP } from './classes.js';
import type { Value } from './sqlite.js';

const EXACT = [
  'status',
  'reason',
  'action',
  'wouldBe',
  'attest',
  'spc',
  'trunk',
  'rule',
  'result',
  'challenge',
  'ref',
] as const;
const MOST_WORDS = 6;

/** What to look for in a stored number, given one as people write it. */
function numberPart(text: string): string {
  if (!/^[+\d\s().\-/\u2010-\u2015]+$/.test(text) || !/\d/.test(text)) return text;
  const digits = text.replace(/[^+\d]/g, '');
  // A whole number may be stored with or without its + and its country code, but never with a dialling prefix.
  const significant = digits.replace(/^(\+|011|0+)/, '');
  return significant.length >= 8 ? significant : digits;
}

const containing = (text: string) => `%${text.replace(/[\\%_]/g, '\\$&')}%`;

/** `column` gives the SQL for a field, which is NULL where the table lacks it. */
export function conditionsOf(filter: CallFilter, column: (field: string) => string): [sql: string, values: Value[]] {
  const { since, until } = filter;
  const terms: string[] = [];
  const values: Value[] = [];
  const add = (term: string, ...bound: Value[]) => {
    terms.push(term);
    values.push(...bound);
  };
  const anyOf = (field: string, wanted: string[]) =>
    add(`${column(field)} IN (SELECT value FROM json_each(?))`, JSON.stringify(wanted));
  const inbound = filter.direction !== 'outbound';

  const above = Math.max(filter.after ?? 0, (since ?? 0) * IDS_PER_MILLISECOND - 1);
  add('id > ? AND id < ?', above, filter.before ?? Number.MAX_SAFE_INTEGER);
  // The + keeps SQLite to the order of ids, where it can stop at the limit.
  if (since !== undefined) add('+at >= ?', since);
  if (until !== undefined) add('+at < ?', until);
  for (const field of EXACT) {
    const wanted = [filter[field] ?? []].flat();
    if (wanted.length > 0) anyOf(field, wanted);
  }
  if (filter.scoreOver !== undefined) add(`${column('score')} > ?`, filter.scoreOver);
  const endings = [filter.ending ?? []].flat();
  if (endings.length > 0) {
    anyOf(
      'disposition',
      Object.entries(ENDING_OF).flatMap(([name, ending]) => (endings.includes(ending) ? name : [])),
    );
  }
  for (const [wanted, sql] of [
    [filter.spam, SPAM],
    [filter.stopped, WOULD_STOP],
    [filter.honest, 'honest'],
  ] as const) {
    if (wanted !== undefined) add(`(${inbound ? sql : 'NULL'}) IS ${wanted ? '' : 'NOT '}TRUE`);
  }
  if (filter.number !== undefined)
    add(inbound ? 'id IN (SELECT id FROM calls WHERE caller = ?)' : 'caller = ?', filter.number);

  // Parsing the facts of every call would be slow, so their text is searched first.
  const holding = (party: string, fact: string) =>
    `(instr(${party}, ?) OR (instr(${column('facts')}, ?) AND instr(${column('facts')} ->> '$.${fact}', ?)))`;
  const [asCaller, asCalled] = [holding('caller', 'otherCallers'), holding('called', 'addressed')];
  const thrice = (typed: string) => Array<string>(3).fill(numberPart(typed));
  const [caller, called, text] = [filter.caller, filter.called, filter.text].map((given) =>
    typedText(given?.slice(0, 512) ?? ''),
  );
  if (caller) add(asCaller, ...thrice(caller));
  if (called) add(asCalled, ...thrice(called));
  if (text) {
    const words = searchWords(text).slice(0, MOST_WORDS).map(containing);
    const named = words.map(() => `ifnull(${column('plainName')}, ${column('callerName')}) LIKE ? ESCAPE '\\'`);
    add(
      `(${asCaller} OR ${asCalled} OR (${named.join(' AND ')}) OR call_id = ?)`,
      ...thrice(text),
      ...thrice(text),
      ...words,
      filter.text?.trim() ?? '',
    );
  }
  return [terms.join(' AND '), values];
}
