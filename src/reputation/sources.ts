// A caller, or a block of a hundred numbers, is taken to be one of three things: honest, a sender of recorded notices,
// or a spammer. It counts as a spammer only as far as its calls fit neither of the others.
import type { Hint } from './endings.js';
import { sideKey } from './keys.js';
import { age, clamp } from './odds.js';
import { type Row, Table } from './table.js';

/** `tried` has a bit for each number of ours that it called, `reach` counts those, and `rank` is one more than its best `rankOf`. */
const FIELDS = ['overHonest', 'overNotice', 'calls', 'bad', 'reach', 'tried', 'rank'] as const;
/** `at` is the time to which it has been aged, and `lastAt` that of its last change. */
export type Source = Row<(typeof FIELDS)[number]> & { lastAt: number };

/** So that a long record of either kind can still be overturned. */
const LEAST_ODDS = -6;
const MOST_ODDS = 8;

export class Sources {
  readonly table: Table<(typeof FIELDS)[number]>;

  /** `notices` is the share of honest repeat callers that is taken to send notices. */
  constructor(
    name: string,
    capacity: number,
    private readonly halfLife: number,
    private readonly notices: number,
  ) {
    this.table = new Table(name, FIELDS, capacity);
  }

  get(key: number, vouched: boolean, at: number): Source | undefined {
    const stored = this.table.get(sideKey(key, vouched));
    if (!stored) return undefined;
    const row = Object.assign(stored, { lastAt: stored.at });
    const left = age(row, at, this.halfLife);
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

  oddsOf({ overHonest, overNotice }: Source): number {
    return -Math.log((1 - this.notices) * Math.exp(-overHonest) + this.notices * Math.exp(-overNotice));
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

export function addHint(row: Source, { overHonest, overNotice }: Hint, part = 1): void {
  row.overHonest = clamp(row.overHonest + overHonest * part, LEAST_ODDS, MOST_ODDS);
  row.overNotice = clamp(row.overNotice + overNotice * part, LEAST_ODDS, MOST_ODDS);
}
