// What the end of a call says about it. How long spam and honest calls last here is learned from reported calls and
// from known callers.
import type { Ending } from './call.js';
import { age, clamp, DAY } from './odds.js';
import { Table } from './table.js';

/** Calls shorter than `under` seconds, and the share of each kind of call that is taken to be so until more is seen. */
const LENGTHS = [
  { under: 6, spam: 0.33, honest: 0.04, notice: 0.12 },
  { under: 12, spam: 0.27, honest: 0.045, notice: 0.17 },
  { under: 20, spam: 0.15, honest: 0.055, notice: 0.2 },
  { under: 35, spam: 0.11, honest: 0.09, notice: 0.28 },
  { under: 60, spam: 0.07, honest: 0.14, notice: 0.18 },
  { under: 120, spam: 0.045, honest: 0.23, notice: 0.04 },
  { under: Number.POSITIVE_INFINITY, spam: 0.025, honest: 0.4, notice: 0.025 },
] as const;
/** How many calls those shares are worth. Strangers misdial more than known callers do, so theirs keep a part. */
const ASSUMED_CALLS = 12;
const ASSUMED_HONEST_PART = 0.5;
const HALF_LIFE = 60 * DAY;
const TOTALS = LENGTHS.length;
const REPORTING = TOTALS + 1;

const AT_ONCE = 12_000;
const CONVERSATION = 60_000;

/** The log-odds that something adds for spam: against an ordinary honest call, and against a recorded notice. */
export interface Hint {
  overHonest: number;
  overNotice: number;
}

export const HINTS = {
  unanswered: { overHonest: 0, overNotice: 0 },
  unseen: { overHonest: 0, overNotice: 0 },
  'no-such-number': { overHonest: 1.3, overNotice: 1.6 },
  trap: { overHonest: 2.5, overNotice: 2.5 },
  spam: { overHonest: 3.5, overNotice: 2.5 },
  wanted: { overHonest: -6, overNotice: -6 },
  // Half of the unwanted callers are people, who pass; and a wanted recording fails.
  passed: { overHonest: -1, overNotice: 0 },
  failed: { overHonest: 2, overNotice: 0 },
} satisfies Record<string, Hint>;

export const isBad = (ending: Ending | undefined) =>
  ending === 'no-such-number' || (typeof ending === 'number' && ending < AT_ONCE);
export const isSilent = (ending: Ending | undefined) => ending === 'unanswered' || ending === 'unseen';
export const isConversation = (ending: Ending | undefined) => typeof ending === 'number' && ending >= CONVERSATION;

const placeOf = (duration: number) => LENGTHS.findIndex(({ under }) => duration < under * 1000);

export class Endings {
  /** A row for each length and one of totals. In the last, `spam` counts reports, and `honest` what they could be of. */
  readonly table = new Table('endings', ['spam', 'honest'], REPORTING + 1);

  /** The share of answered spam that people here report. */
  get reportRate(): number {
    const { spam, honest } = this.row(REPORTING);
    return Math.min(0.5, spam / (honest + 10));
  }

  hintOf(ending: Ending): Hint {
    if (typeof ending !== 'number') return HINTS[ending];
    const place = placeOf(ending);
    const assumed = LENGTHS[place] as (typeof LENGTHS)[number];
    const seen = this.row(place);
    const all = this.row(TOTALS);
    const spam = (seen.spam + assumed.spam * ASSUMED_CALLS) / (all.spam + ASSUMED_CALLS);
    const known = (seen.honest + assumed.honest * ASSUMED_CALLS) / (all.honest + ASSUMED_CALLS);
    const honest = known + (assumed.honest - known) * ASSUMED_HONEST_PART;
    const unreported = 1 - this.reportRate;
    // Notices differ more from each other than spam does, so a length that is common in spam here is no proof against one.
    const most = Math.max(0, Math.log(assumed.spam / assumed.notice));
    return {
      overHonest: clamp(Math.log((spam * unreported) / honest), -3.5, isConversation(ending) ? 0 : 2.5),
      overNotice: clamp(Math.log((spam * unreported) / assumed.notice), -1.5, most),
    };
  }

  noteLength(kind: 'spam' | 'honest', duration: number, at: number, weight = 1): void {
    // All rows fade together, so that their shares stay true.
    if (at - this.row(TOTALS).at > DAY) for (let place = 0; place <= REPORTING; place++) this.fade(place, at);
    this.add(placeOf(duration), kind, weight);
    this.add(TOTALS, kind, weight);
    if (kind === 'spam') this.add(REPORTING, 'spam', weight);
  }

  /** An answered call was spam with this chance, and so might have been reported. */
  noteSuspect(chance: number): void {
    this.add(REPORTING, 'honest', chance);
  }

  private row(place: number) {
    return this.table.get(place) ?? this.table.blank();
  }

  private add(place: number, kind: 'spam' | 'honest', amount: number): void {
    const row = this.row(place);
    row[kind] += amount;
    this.table.set(place, row);
  }

  private fade(place: number, at: number): void {
    const row = this.row(place);
    row.at ||= at;
    const left = age(row, at, HALF_LIFE);
    this.table.set(place, { at, spam: row.spam * left, honest: row.honest * left });
  }
}
