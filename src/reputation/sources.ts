// A caller, or a block of a hundred numbers, is one of three things: honest, a sender of recorded notices, or a
// spammer. It counts as a spammer only as far as its calls fit neither of the others.
import { sideKey } from './keys.js';
import { clamp, decay } from './log-odds.js';
import { type LogRatio, SOURCES } from './parameters.js';
import { Table } from './table.js';

/** `tried` has a bit for each number of ours that it called, `reach` counts those, and `rank` is its best `rankOf`. */
const blank = () => ({ at: 0, overHonest: 0, overNotice: 0, calls: 0, bad: 0, reach: 0, tried: 0, rank: 0 });
/** `at` is the time to which it has decayed, and `lastAt` that of its last change. */
export type Source = ReturnType<typeof blank> & { lastAt: number };

export class Sources {
  readonly table: Table<keyof ReturnType<typeof blank>>;

  constructor(
    name: string,
    capacity: number,
    private readonly parameters: { halfLife: number; notices: number },
  ) {
    this.table = new Table(name, blank, capacity);
  }

  get(key: number, vouched: boolean, at: number): Source | undefined {
    const stored = this.table.get(sideKey(key, vouched));
    if (!stored) return undefined;
    const row = Object.assign(stored, { lastAt: stored.at });
    const left = decay(row, at, this.parameters.halfLife);
    row.overHonest *= left;
    row.overNotice *= left;
    row.calls *= left;
    row.bad *= left;
    row.reach *= left;
    if (row.reach < 0.25) row.tried = 0;
    return row;
  }

  change(key: number, vouched: boolean, at: number, edit: (row: Source) => void): void {
    const row = this.get(key, vouched, at) ?? Object.assign(this.table.blank(), { at, lastAt: at });
    edit(row);
    this.table.set(sideKey(key, vouched), row);
  }

  /** Spam against the mixture of the two honest kinds. */
  logOddsOf({ overHonest, overNotice }: Source): number {
    const { notices } = this.parameters;
    return -Math.log((1 - notices) * Math.exp(-overHonest) + notices * Math.exp(-overNotice));
  }

  eraseSide(key: number, vouched: boolean): void {
    this.table.delete(sideKey(key, vouched));
  }
}

/** Numbers that lie this far apart share a bit. A double holds no more. */
const TRIED_BITS = 53;
const bitOf = (called: number) => 2 ** (Math.abs(called) % TRIED_BITS);

export const hasTried = ({ tried }: Source, called: number) => Math.floor(tried / bitOf(called)) % 2 === 1;

export function noteTried(source: Source, called: number): void {
  if (hasTried(source, called)) return;
  source.tried += bitOf(called);
  source.reach++;
}

/** Returns what the bounds let it add, which is all that may later be taken back. */
export function addRatio(row: Source, ratio: LogRatio, weight = 1): LogRatio {
  const { overHonest, overNotice } = row;
  row.overHonest = clamp(overHonest + ratio.overHonest * weight, SOURCES.least, SOURCES.most);
  row.overNotice = clamp(overNotice + ratio.overNotice * weight, SOURCES.least, SOURCES.most);
  return { overHonest: row.overHonest - overHonest, overNotice: row.overNotice - overNotice };
}
