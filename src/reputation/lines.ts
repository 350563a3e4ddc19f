// Our own numbers, as calls show them: which exist, how many strangers each gets, and what answers there.
import { clamp, decay } from './log-odds.js';
import { LINES } from './parameters.js';
import { Table } from './table.js';

/** Of the calls that went on to the PBX: all, those whose end we did not see, those that nobody answered, and so on. */
const COUNTS = ['calls', 'unseen', 'unanswered', 'toMachine', 'inMenu'] as const;
export type LineCounts = Record<(typeof COUNTS)[number], number>;
/** `brief` is the share of its latest strangers that soon hung up and were not reported. */
const blank = () => ({
  at: 0,
  strangers: 0,
  strangerAt: 0,
  brief: 0,
  missing: 0,
  answered: 0,
  calls: 0,
  unseen: 0,
  unanswered: 0,
  toMachine: 0,
  inMenu: 0,
  toldAt: 0,
});
export type LineStats = ReturnType<typeof blank>;

/** No party has these keys. */
const ALL_LINES = 0;
const LAST_HOURS = 0.5;

export class Lines {
  readonly table = new Table('lines', blank, 100_000);

  get(key: number, at: number): LineStats {
    const line = this.table.get(key) ?? this.table.blank();
    const left = decay(line, at, key === LAST_HOURS ? LINES.rateHalfLife : LINES.halfLife);
    line.strangers *= left;
    line.calls *= left;
    line.unseen *= left;
    line.unanswered *= left;
    line.toMachine *= left;
    line.inMenu *= left;
    return line;
  }

  change(key: number, at: number, edit: (line: LineStats) => void): void {
    const line = this.get(key, at);
    edit(line);
    this.table.set(key, line);
  }

  /** All lines together. */
  site(at: number): LineStats {
    return this.get(ALL_LINES, at);
  }

  /** Strangers per millisecond that this line would get just now by chance. */
  rateOf(line: LineStats, at: number): number {
    const site = (this.get(LAST_HOURS, at).strangers * Math.LN2) / LINES.rateHalfLife;
    const lines = Math.max(LINES.fewest, this.table.size);
    return (Math.max(site, LINES.leastRate) * (line.strangers + 1)) / (this.site(at).strangers + lines);
  }

  /** People miss a call now and then, and a menu never does. */
  isMachine(line: LineStats, at: number): boolean {
    const { unanswered, prior, pseudoCount } = LINES.machine;
    const share = (of: LineStats, mean: number) =>
      (of.unanswered + mean * pseudoCount) / (Math.max(0, of.calls - of.unseen) + pseudoCount);
    return share(line, share(this.site(at), prior)) < unanswered;
  }

  noteStranger(key: number, at: number): void {
    for (const each of [key, ALL_LINES, LAST_HOURS]) {
      this.change(each, at, (line) => {
        line.strangers++;
        line.strangerAt = at;
      });
    }
  }

  /** Replaces what one call has added to the counts. */
  recount(key: number, at: number, before: LineCounts, after: LineCounts & { told: number }): void {
    for (const each of [key, ALL_LINES]) {
      this.change(each, at, (line) => {
        for (const count of COUNTS) line[count] = Math.max(0, line[count] + after[count] - before[count]);
        if (after.told) line.toldAt = Math.max(line.toldAt, at);
      });
    }
  }
}

/** How far a brief call counts: not at all where everyone hangs up at once, as on a recorded message. */
export function briefWeight({ brief }: LineStats): number {
  const { full, none } = LINES.brief;
  return clamp((none - brief) / (none - full), 0, 1);
}
