// Our own numbers, as calls show them: which exist, which are in use, and how many strangers each gets.
import type { Ending } from './call.js';
import { isConversation, isSilent } from './endings.js';
import { age, clamp, DAY, HOUR } from './odds.js';
import { type Row, Table } from './table.js';

/** `brief` is the share of its latest strangers that hung up at once and were not reported. */
const FIELDS = ['strangers', 'strangerAt', 'brief', 'missing', 'answered', 'talkedAt'] as const;
export type Line = Row<(typeof FIELDS)[number]>;

const BRIEF = 30_000;
const HALF_LIFE = 14 * DAY;
const PACE_HALF_LIFE = HOUR;
/** No party has these keys. */
const ALL_LINES = 0;
const LAST_HOURS = 0.5;
/** A site is taken to have at least this many numbers, and a stranger every ten minutes. */
const FEWEST_LINES = 100;
const SLOWEST_PACE = 6 / HOUR;
const ENOUGH_STRANGERS = 300;

export class Lines {
  readonly table = new Table('lines', FIELDS, 100_000);

  get(key: number, at: number, halfLife = HALF_LIFE): Line {
    const line = this.table.get(key) ?? this.table.blank();
    line.strangers *= age(line, at, halfLife);
    return line;
  }

  /** So many strangers have called that what has not been seen is rare. */
  isSettled(at: number): boolean {
    return this.get(ALL_LINES, at).strangers > ENOUGH_STRANGERS;
  }

  /** Strangers per millisecond that this line would get just now by chance. */
  paceOf(line: Line, at: number): number {
    const site = (this.get(LAST_HOURS, at, PACE_HALF_LIFE).strangers * Math.LN2) / PACE_HALF_LIFE;
    const lines = Math.max(FEWEST_LINES, this.table.size);
    return (Math.max(site, SLOWEST_PACE) * (line.strangers + 1)) / (this.get(ALL_LINES, at).strangers + lines);
  }

  noteStranger(key: number, at: number): void {
    for (const each of [key, ALL_LINES, LAST_HOURS]) {
      const line = this.get(each, at, each === LAST_HOURS ? PACE_HALF_LIFE : HALF_LIFE);
      line.strangers++;
      line.strangerAt = at;
      this.table.set(each, line);
    }
  }

  /** Tells how far a short call counts here: not at all where everyone hangs up at once, as on a recorded message. */
  noteEnding(key: number, at: number, ending: Ending, stranger: boolean): number {
    const line = this.get(key, at);
    const counts = clamp((0.75 - line.brief) / 0.3, 0, 1);
    if (!isSilent(ending)) line.missing = Number(ending === 'no-such-number');
    if (isConversation(ending)) line.talkedAt = at;
    if (typeof ending === 'number') {
      line.answered = 1;
      if (stranger) line.brief += (Number(ending < BRIEF) - line.brief) * 0.15;
    }
    this.table.set(key, line);
    return typeof ending === 'number' ? counts : 1;
  }

  noteReport(key: number, at: number): void {
    const line = this.get(key, at);
    line.brief /= 2;
    this.table.set(key, line);
  }

  /** The PBX placed a call from it. One that was never called may be the caller of a forwarded call. */
  noteUse(key: number, at: number): void {
    if (this.table.get(key)) this.table.set(key, { ...this.get(key, at), talkedAt: at });
  }
}
