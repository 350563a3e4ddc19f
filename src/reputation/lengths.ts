// What a call's length says about it. How long spam and honest calls last here is learned from reported calls and
// from regular callers.
import { clamp, decay } from './log-odds.js';
import { DAY, KNOWN, LENGTHS, type LogRatio } from './parameters.js';
import { Table } from './table.js';

const { bins, pseudoCount } = LENGTHS;
const TOTALS = bins.length;
/** This row holds the calls that were reported, and the expected number of spam calls. */
const REPORTING = TOTALS + 1;

const binOf = (length: number) => bins.findIndex(({ under }) => length < under * 1000);

export class Lengths {
  /** A histogram: a row for each bin, and one of totals. */
  readonly table = new Table('endings', () => ({ at: 0, spam: 0, honest: 0 }), TOTALS + 2);

  ratioOf(length: number): LogRatio {
    const bin = binOf(length);
    const prior = bins[bin] as (typeof bins)[number];
    const [seen, all] = [this.row(bin), this.row(TOTALS)];
    const { spam: reports, honest: suspects } = this.row(REPORTING);
    const unreported = 1 - Math.min(LENGTHS.reported.most, reports / (suspects + LENGTHS.reported.pseudoCount));
    const share = (kind: 'spam' | 'honest') => (seen[kind] + prior[kind] * pseudoCount) / (all[kind] + pseudoCount);
    const spam = share('spam') * unreported;
    const honest = share('honest') + (prior.honest - share('honest')) * LENGTHS.honestPriorWeight;
    // Notices differ more from each other than spam does, so a length that is common in spam here is no proof against one.
    const mostOverNotice = Math.max(0, Math.log(prior.spam / prior.notice));
    return {
      overHonest: clamp(Math.log(spam / honest), LENGTHS.least.overHonest, length >= KNOWN.talk ? 0 : LENGTHS.most),
      overNotice: clamp(Math.log(spam / prior.notice), LENGTHS.least.overNotice, mostOverNotice),
    };
  }

  /** A negative `weight` takes a call back. */
  add(kind: 'spam' | 'honest', length: number, at: number, weight: number): void {
    // All rows decay together, so that their shares stay true.
    if (at - this.row(TOTALS).at > DAY) for (let bin = 0; bin <= REPORTING; bin++) this.decay(bin, at);
    const amount = Math.max(weight, -this.row(binOf(length))[kind]);
    for (const bin of kind === 'spam' ? [binOf(length), TOTALS, REPORTING] : [binOf(length), TOTALS]) {
      const row = this.row(bin);
      row[kind] += amount;
      this.table.set(bin, row);
    }
  }

  noteSuspect(chance: number): void {
    const row = this.row(REPORTING);
    row.honest += chance;
    this.table.set(REPORTING, row);
  }

  private row(bin: number) {
    return this.table.get(bin) ?? this.table.blank();
  }

  private decay(bin: number, at: number): void {
    const row = this.row(bin);
    row.at ||= at;
    const left = decay(row, at, LENGTHS.halfLife);
    this.table.set(bin, { at, spam: row.spam * left, honest: row.honest * left });
  }
}
