// Kinds of call that hold both spam and honest calls, such as all of one signer's. Each has a weight and a doubt about
// it. When a call turns out better or worse than expected, its groups share the correction by their doubt, so that two
// groups with the same calls do not count twice. This is Bayesian logistic regression by assumed density filtering.
import { textKey } from './keys.js';
import { age, chanceOf, clamp, DAY, type Evidence, share } from './odds.js';
import { Table } from './table.js';

interface Kind {
  /** The reason that it is shown under. */
  name: string;
  /** The weight before anything is learned, the variance of that guess, and the most that it can become. */
  start: number;
  doubt: number;
  most: number;
  halfLife: number;
  words(which: string): string;
}

const kind = (name: string, start: number, doubt: number, most: number, words: Kind['words'], days = 45): Kind => ({
  name,
  start,
  doubt,
  most,
  halfLife: days * DAY,
  words,
});

const signerWords = (which: string) => `signer ${which}`;
const KINDS = {
  stranger: kind('new-caller', -2, 0.3, -1, () => 'strangers'),
  unsigned: kind('verdict', 0, 0.3, 1, () => 'unsigned'),
  attested: kind('verdict', 0, 0.3, 2, (level) => `attestation ${level}`),
  failed: kind('verdict', 1.2, 1.5, 4.5, () => 'a signature that failed'),
  signer: kind('signer', 0, 6, 6, signerWords),
  level: kind('signer', 0, 0.7, 3, signerWords),
  lately: kind('signer', 0, 0.5, 3, signerWords, 2),
  rare: kind('signer', 0.2, 1, 3, () => 'a signer that is new here'),
  own: kind('own-number', 2.8, 2, 6, () => 'our own number as the caller'),
  neighbour: kind('neighbour', 0.4, 2.5, 3.5, () => 'a caller in the exchange of the called number'),
  invalid: kind('invalid-number', 0.6, 3, 5, () => 'a number that cannot exist'),
  withheld: kind('withheld', 0.3, 1.5, 3, () => 'a withheld number'),
  origin: kind('origin', 0, 0.4, 3, (which) => `a caller ${which}`),
  weaker: kind(
    'signature-missing',
    1.8,
    2,
    5,
    (which) => `a number that usually comes signed, and now does not, calling ${which}`,
  ),
  called: kind('called-number', 0, 0.3, 1.5, (which) => `the called number ${which}`),
  quiet: kind('called-number', 0, 0.7, 2.5, () => 'a called number on which nobody talks'),
  hour: kind('hour', 0, 0.2, 1.5, () => 'this time of the week'),
  wave: kind('sweep', 2.6, 1, 4, () => 'one of a wave of strangers on number after number of ours'),
  block: kind('block', 0, 1, 2.5, () => 'a block that has called before'),
} satisfies Record<string, Kind>;

/** The first letter keeps what vouched calls teach apart from what others teach. */
export const groupOf = (vouched: boolean, of: keyof typeof KINDS, which = '') => `${vouched ? 'v' : 'u'}${of} ${which}`;
const BY_NAME = new Map<string, Kind>(Object.entries(KINDS));
const kindOf = (group: string) => BY_NAME.get(group.slice(1, group.indexOf(' '))) as Kind;
export const isAboutCalled = (group: string) => kindOf(group).name === 'called-number';

/** No kind of call is free of spam, so none may hide a bad caller or block. */
const MOST_CREDIT = 1;
const FIELDS = ['weight', 'doubt', 'calls', 'bad', 'overNotice'] as const;
/** The log-odds that a signer carries more than reminders and notices, before its calls tell. */
const NOT_ONLY_NOTICES = 2.5;

/** What became of a call. `calls` and `bad` add to the counts that reasons show. */
export interface Correction {
  /** The log-odds of spam before this news, and what the news adds. */
  expected: number;
  odds: number;
  /** How much of a whole call it counts for. */
  part: number;
  calls: number;
  bad: number;
  overNotice: number;
}

export class Groups {
  readonly table = new Table('groups', FIELDS, 100_000);

  callsOf(group: string, at: number): number {
    return this.row(group, at).calls;
  }

  evidenceOf(group: string, at: number): Evidence {
    const of = kindOf(group);
    const { name, words } = of;
    const { weight, calls, bad, overNotice } = this.row(group, at, of);
    // Brief calls that people hear out and do not report are reminders.
    const odds = name === 'signer' && weight > 0 ? weight * chanceOf(NOT_ONLY_NOTICES + overNotice) : weight;
    const subject = words(group.slice(group.indexOf(' ') + 1));
    const text = calls < 0.5 ? subject : `${subject}: ${share(bad, calls)} reported, misdialled or hung up at once`;
    return { name, odds, text };
  }

  correct(groups: string[], at: number, news: Correction): void {
    const kinds = groups.map(kindOf);
    const rows = groups.map((group, place) => this.row(group, at, kinds[place]));
    const damping = 1 / Math.sqrt(1 + (Math.PI / 8) * rows.reduce((sum, { doubt }) => sum + doubt, 0));
    const before = chanceOf(news.expected * damping);
    // Nor may a signer's reminders raise the groups that they happen to be in.
    const signer = rows[kinds.indexOf(KINDS.signer)];
    const belief = signer && news.calls > 0 && news.odds > 0 ? chanceOf(NOT_ONLY_NOTICES + signer.overNotice) : 1;
    const after = chanceOf(news.expected * damping + news.odds * belief);
    const slope = news.part * damping * (after - before);
    const bend = news.part * damping ** 2 * (after * (1 - after) - before * (1 - before));
    rows.forEach((row, place) => {
      const group = groups[place] as string;
      const { start, most, doubt } = kinds[place] as Kind;
      row.weight = clamp(row.weight + row.doubt * slope, Math.min(0, start) - MOST_CREDIT, most);
      row.doubt = clamp(row.doubt + row.doubt ** 2 * bend, doubt / 1000, doubt);
      row.calls += news.calls;
      row.bad += news.bad;
      row.overNotice = clamp(row.overNotice + news.part * news.overNotice, -12, 6);
      this.table.set(textKey(group), row);
    });
  }

  private row(group: string, at: number, { start, doubt, halfLife } = kindOf(group)) {
    const row = this.table.get(textKey(group));
    if (!row) return { at, weight: start, doubt, calls: 0, bad: 0, overNotice: 0 };
    const left = age(row, at, halfLife);
    row.weight = start + (row.weight - start) * left;
    row.doubt = doubt + (row.doubt - doubt) * left ** 2;
    row.calls *= left;
    row.bad *= left;
    row.overNotice *= left;
    return row;
  }
}
