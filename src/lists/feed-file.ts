// Reads what a feed's server sent. Nobody here can mend it, so a bad row is skipped, where a list would be refused.
import { InputError } from '../base/input-error.js';
import { decodeText } from '../base/text.js';
import { TimeSlice } from '../base/time-slice.js';
import { WholeNumbers } from './dialling-plan.js';
import { EntryReader } from './entry.js';
import { type ListEntry, NumberSet } from './number-set.js';
import { scanList } from './read.js';
import { piecesOf } from './text.js';

export interface FeedFile {
  /** A line for each entry: `+12025550100`, `+1900*`, or two readings of one number with a space between. */
  lines: Buffer;
  numbers: number;
  /** Rows that gave no entry. */
  skipped: number;
}

interface Rows extends Omit<FeedFile, 'skipped'> {
  blank: number;
  bad: number;
  expired: number;
  /** A bad row spans lines. */
  swallowed: boolean;
}

/** With its country code. One stray row must not take in a whole country. */
const SHORTEST_PREFIX = 4;
const SHORTEST_NUMBER = 7;
/** No such area code, or one digit over and over. */
const MADE_UP = /^1[01]|(\d)\1{8}$/;
const MOST_BAD_ROWS_PER_NUMBER = 10;
const APOLOGY =
  /^(?![\s"(]*(?:[+#]|\d{4}|\d{3}\W{1,2}\d)).*\b(error|unavailable|maintenance|not found|forbidden|denied|unauthori[sz]ed|too many|exceeded|expired|try again|sorry)\b/im;

export async function readFeedFile(
  bytes: Buffer,
  country: string | undefined,
  now = Date.now(),
): Promise<FeedFile | { fault: string }> {
  const start = decodeText(bytes.subarray(0, 4096)).trim();
  if (start === '') return { fault: 'the answer is empty' };
  if (/^<[!?a-z]/i.test(start) || /<(!doctype|html|body)\b/i.test(start.slice(0, 500))) {
    return { fault: 'the answer is a web page, not a list of numbers' };
  }
  if (/^(\{|\[\s*["{[\]\d])/.test(start)) return { fault: 'the answer is JSON; a feed is CSV or plain text' };

  let rows = await readRows(bytes, country, now);
  // A stray quote takes in the rows after it.
  if ('fault' in rows || rows.swallowed) {
    const mended = await withoutStrayQuotes(bytes);
    if (mended) rows = await readRows(mended, country, now);
  }
  if ('fault' in rows) return rows;
  const { lines, numbers, blank, bad, expired } = rows;
  if (numbers + expired === 0) {
    if (/\dE\+\d/i.test(start)) return { fault: 'a spreadsheet has rounded its numbers, as in 2.02E+09' };
    const hint = country === undefined && bad > 0 ? '; numbers without a + need "country" in stirgate.yaml' : '';
    return { fault: `the answer holds no usable number${hint}` };
  }
  // An error message may give a number to call for help.
  if (bad > (numbers + expired) * MOST_BAD_ROWS_PER_NUMBER || (numbers + expired <= 2 && APOLOGY.test(start))) {
    return { fault: 'the answer looks like an error message, not a list of numbers' };
  }
  return { lines, numbers, skipped: blank + bad + expired };
}

async function readRows(bytes: Buffer, country: string | undefined, now: number): Promise<Rows | { fault: string }> {
  const whole = new WholeNumbers();
  const pieces: Buffer[] = [];
  let text = '';
  const tally = { numbers: 0, blank: 0, bad: 0, expired: 0, swallowed: false };
  try {
    await scanList({ file: 'the answer', bytes }, new EntryReader(country), (reading) => {
      if (reading.kind === 'entries' && (reading.expires ?? Infinity) <= now) return void tally.expired++;
      const lines = reading.kind === 'entries' ? reading.entries.flatMap((entry) => lineOf(entry, whole) ?? []) : [];
      if (lines.length === 0) tally[reading.kind === 'skipped' ? 'blank' : 'bad']++;
      tally.swallowed ||= reading.kind === 'bad' && reading.lines > 1;
      tally.numbers += lines.length;
      for (const line of lines) text += `${line}\n`;
      if (text.length < 65_536) return;
      pieces.push(Buffer.from(text));
      text = '';
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { fault: error.message.replace(/^the answer:(?=\d)/, 'line ') };
  }
  return { ...tally, lines: Buffer.concat([...pieces, Buffer.from(text)]) };
}

/** Takes the quotes out of each line that has an odd number of them. Undefined if this is no text. */
async function withoutStrayQuotes(bytes: Buffer): Promise<Buffer | undefined> {
  const pieces: Buffer[] = [];
  const slice = new TimeSlice();
  const mend = (line: string) => (line.split('"').length % 2 === 0 ? line.replaceAll('"', '') : line);
  try {
    for await (const piece of piecesOf({ file: '', bytes })) {
      pieces.push(Buffer.from(piece.split('\n').map(mend).join('\n')));
      if (slice.isOver) await slice.next();
    }
  } catch {
    return undefined;
  }
  return Buffer.concat(pieces);
}

function lineOf(entry: ListEntry, whole: WholeNumbers): string | undefined {
  if (entry.kind === 'uri') return undefined;
  const { digits } = entry;
  if (entry.kind === 'prefix') return digits.length < SHORTEST_PREFIX || digits[0] === '0' ? undefined : `+${digits}*`;
  const isReal = (number: string) => number.length >= SHORTEST_NUMBER && !MADE_UP.test(number) && whole.has(number);
  // Short digits are an extension, though they may spell a number abroad.
  if (entry.partial || (!entry.plus && digits.length <= SHORTEST_NUMBER) || !isReal(digits)) return undefined;
  return entry.typed && isReal(entry.typed) ? `+${digits} +${entry.typed}` : `+${digits}`;
}

/** All their entries in one set, built in steps short enough not to hold up calls. */
export async function numbersOf(files: Iterable<Pick<FeedFile, 'lines'>>): Promise<NumberSet> {
  const set = new NumberSet();
  const slice = new TimeSlice();
  for (const { lines } of files) {
    for (let start = 0, end = lines.indexOf(10), row = 0; end > 0; start = end + 1, end = lines.indexOf(10, start)) {
      const [, digits, star, typed] = /^\+(\d+)(?:(\*)| \+(\d+))?$/.exec(lines.toString('latin1', start, end)) ?? [];
      if (digits && star) set.add({ kind: 'prefix', digits, local: digits });
      else if (digits) set.add(typed ? { kind: 'number', digits, typed } : { kind: 'number', digits });
      if (row++ % 256 === 0 && slice.isOver) await slice.next();
    }
  }
  return set;
}

export interface FeedStatus {
  /** As under `feeds`. Rules name it `feeds/NAME`. */
  name: string;
  /**
   * `waiting`: there is no copy, and the first fetch has not ended. `stale`: an old copy is in use.
   * `missing`: fetching has been tried, and there is no copy to use.
   */
  state: 'waiting' | 'current' | 'stale' | 'missing';
  /** Distinct numbers and prefixes in use. */
  numbers: number;
  /** Rows of the files in use that gave no number. */
  skipped: number;
  files: number;
  /** When a good file last came. */
  fetchedAt: number | undefined;
  /** Why it is stale or missing, or else what went wrong in the last fetch. It never holds the URL. */
  problem: string | undefined;
  /** Fetches that met a problem, since the start. */
  failures: number;
}

export const needsMending = ({ state }: FeedStatus) => state === 'stale' || state === 'missing';
