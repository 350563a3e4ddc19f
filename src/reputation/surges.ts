// Whether strangers are calling far faster than is usual at this hour of the week, on a trunk or to one of our numbers.
import type { ScoredCall } from './call.js';
import { textKey } from './keys.js';
import { decay } from './log-odds.js';
import { DAY, HOUR, SURGES } from './parameters.js';
import { Table } from './table.js';

const [WEEK_HOURS, DAY_HOURS] = [168, 24];
const HALF_LIFE = SURGES.window * Math.LN2;

/**
 * `level` is `count` with its ceiling, and `limit` is where a surge begins in this hour. `peak` and `surged` are of this
 * hour, and `early` is its peak before its last minutes, which may be a flood's first. `since` is when the usual rates began to be learned.
 */
const blank = () => ({ at: 0, count: 0, level: 0, limit: 0, surging: 0, peak: 0, early: 0, surged: 0, since: 0 });
type Arrivals = ReturnType<typeof blank>;

interface Subject {
  per: 'trunk' | 'called';
  key: number;
}

const hourOf = (at: number) => Math.floor(at / HOUR);
const isYoung = ({ since }: Arrivals, at: number) => at - since < SURGES.young;
const hourKey = ({ key }: Subject, hour: number, period: number) => textKey(`${key} ${period} ${hour % period}`);

const subjectsOf = ({ trunk = '', called }: ScoredCall): Subject[] => [
  { per: 'trunk', key: textKey(`trunk ${trunk}`) },
  { per: 'called', key: textKey(called) },
];

export class Surges {
  /** Call records have rows of their own, since they come hours or weeks behind the live calls. */
  readonly arrivals = new Table('arrivals', blank, 50_000);
  /** For each hour of the week and of the day: its usual peak, what that was before, and its surges in a row. */
  readonly hours = new Table('hours', () => ({ at: 0, peak: 0, before: 0, surges: 0 }), 100_000);

  /** `strangers` is 1 if this call is yet to be counted. */
  holds(call: ScoredCall, strangers: number): boolean {
    return subjectsOf(call).some((subject) => {
      const row = this.arrivals.get(subject.key);
      return (
        row !== undefined &&
        call.at > row.at - SURGES.window &&
        this.advanced(subject, row, call.at, strangers).surging > 0
      );
    });
  }

  /** Counts a stranger's call. Tells whether it is in a surge, and of what it begins one. */
  note(call: ScoredCall, isRecord: boolean): { holds: boolean; begins?: Subject['per'] } {
    const { at } = call;
    const found: ReturnType<Surges['note']> = { holds: false };
    for (const subject of subjectsOf(call)) {
      const key = isRecord ? -subject.key : subject.key;
      let row = this.arrivals.get(key);
      // The clock was set back, or an older export has begun.
      const isEarlier = row !== undefined && at < row.at - SURGES.window;
      if (row && (isEarlier || hourOf(at) > hourOf(row.at))) this.closeHour(subject, row);
      if (!row || isEarlier) row = { ...blank(), since: Math.min(row?.since ?? at, at) };
      const wasSurging = row.surging;
      this.arrivals.set(key, this.advanced(subject, row, at, 1));
      // Within a surge of its trunk, that of a number is nothing new.
      if (row.surging && !wasSurging && !found.holds) found.begins = subject.per;
      found.holds ||= row.surging > 0;
    }
    return found;
  }

  /** Changes the copy that it is given. */
  private advanced(subject: Subject, row: Arrivals, at: number, strangers: number): Arrivals {
    if (hourOf(at) > hourOf(row.at)) {
      const young = isYoung(row, at);
      // A new site has little to go by but the hour that has just ended.
      const last = young && hourOf(at) === hourOf(row.at) + 1 && !row.surged ? row.early : 0;
      const usual = Math.max(last, this.usual(subject, at, young));
      Object.assign(row, {
        limit: Math.max(SURGES.floor[subject.per], SURGES.times * usual + SURGES.margin),
        peak: 0,
        early: 0,
        surged: 0,
      });
    }
    const left = decay(row, at, HALF_LIFE);
    row.level *= left;
    if (row.level < row.limit * SURGES.release) row.surging = 0;
    row.count = (row.surging ? row.count * left : row.level) + strangers;
    row.level = Math.min(row.level + strangers, row.limit * SURGES.most);
    if (row.level >= row.limit) row.surging = 1;
    row.surged ||= row.surging;
    row.peak = Math.max(row.peak, row.count);
    if (at % HOUR < HOUR - 2 * SURGES.window) row.early = row.peak;
    return row;
  }

  /** With the hours on both sides, since a rush comes a little early or late, and clocks change in spring. */
  private usual(subject: Subject, at: number, young: boolean): number {
    let usual = 0;
    for (const period of young ? [WEEK_HOURS, DAY_HOURS] : [WEEK_HOURS]) {
      for (const hour of [-1, 0, 1].map((step) => hourOf(at) + step)) {
        const row = this.hours.get(hourKey(subject, hour, period));
        if (!row) continue;
        // What a flood has taught today, as it rose, must not hide its next hour.
        const peak = Math.abs(at - row.at) < DAY / 2 ? row.before : row.peak;
        usual = Math.max(usual, peak * decay(row, at, SURGES.halfLife));
      }
    }
    return usual;
  }

  /** An hour with a surge teaches nothing, unless it is one of a row: then the site has changed, and is young again. */
  private closeHour(subject: Subject, arrivals: Arrivals): void {
    const { at, peak, surged } = arrivals;
    const rows = [WEEK_HOURS, DAY_HOURS].flatMap((period) => {
      const key = hourKey(subject, hourOf(at), period);
      const row = this.hours.get(key) ?? (peak >= SURGES.busyFrom ? this.hours.blank() : undefined);
      if (!row) return [];
      const apart = hourOf(at) - hourOf(row.at);
      if (apart !== 0) row.surges = surged && (apart === period ? row.surges + 1 : 1);
      return [{ key, row }];
    });
    const needed = SURGES.repeats[isYoung(arrivals, at) ? 'young' : 'later'];
    const isRegular = surged > 0 && rows.some(({ row }) => row.surges >= needed);
    if (isRegular) arrivals.since = at;
    for (const { key, row } of rows) {
      row.before = row.peak * decay(row, at, SURGES.halfLife);
      row.peak = Math.max(row.before, surged && !isRegular ? 0 : peak);
      this.hours.set(key, row);
    }
  }
}
