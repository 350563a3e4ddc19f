// Every number that shapes the score. docs/development.md says how they combine, and `make bench BENCHES=spam`
// measures them. Weights are natural log-odds of spam, and times are milliseconds.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** A log-likelihood ratio of spam: against an ordinary honest call, and against a wanted recording such as a reminder. */
export interface LogRatio {
  overHonest: number;
  overNotice: number;
}
const ratio = (overHonest: number, overNotice: number): LogRatio => ({ overHonest, overNotice });

/** score = atEvenOdds + perLogOdds × log-odds, which puts 70 at four chances in five. */
export const SCALE = { atEvenOdds: 44, perLogOdds: 18 };

/** Weights that are not learned. */
export const FIXED = {
  intercept: -2,
  wanted: -8,
  dialled: -2.5,
  talked: -1.5,
  passed: -1.5,
  trap: 5,
  // People misdial too, so this alone is not enough.
  noSuchNumber: 1.2,
  /** Times the square root of the reports. */
  report: 3.2,
  reportHalfLife: 90 * DAY,
  /** Another service's score adds (score - neutral) / perLogOdds. */
  lookup: { neutral: 30, perLogOdds: 15, least: -1, most: 5 },
};

export const KNOWN = {
  lasts: 366 * DAY,
  /** After an outbound call that nobody answered. */
  unansweredLasts: 7 * DAY,
  /** With a person. */
  talk: MINUTE,
  /** Where nobody says who answered: two calls of this length, this far apart. */
  longCall: 2 * MINUTE,
  apart: 12 * HOUR,
  /** A regular that has moved to a carrier that signs less is believed after this long without a better call. */
  rankLasts: 30 * DAY,
  reportsLast: 120 * DAY,
};

/** What an outcome says, where it has no length to go by. */
export const RATIOS = {
  noSuchNumber: ratio(1.3, 1.6),
  trap: ratio(2.5, 2.5),
  // A wanted recording gets no further either.
  menu: ratio(1.15, 0.15),
  spam: ratio(3.5, 2.5),
  wanted: ratio(-6, -6),
  // Half of the unwanted callers are people, who pass; and a wanted recording fails.
  passed: ratio(-1, 0),
  failed: ratio(2, 0),
};

export const LENGTHS = {
  /** The share of each kind of call that lasts less than `under` seconds, until the site's own calls tell. */
  bins: [
    { under: 6, spam: 0.33, honest: 0.04, notice: 0.12 },
    { under: 12, spam: 0.27, honest: 0.045, notice: 0.17 },
    { under: 20, spam: 0.15, honest: 0.055, notice: 0.2 },
    { under: 35, spam: 0.11, honest: 0.09, notice: 0.28 },
    { under: 60, spam: 0.07, honest: 0.14, notice: 0.18 },
    { under: 120, spam: 0.045, honest: 0.23, notice: 0.04 },
    { under: Number.POSITIVE_INFINITY, spam: 0.025, honest: 0.4, notice: 0.025 },
  ],
  /** How many calls those shares are worth. */
  pseudoCount: 12,
  /** Strangers misdial more than known callers do, so the honest prior keeps this weight. */
  honestPriorWeight: 0.5,
  halfLife: 60 * DAY,
  least: ratio(-3.5, -1.5),
  most: 2.5,
  /** A shorter call was hung up at once. */
  atOnce: 12 * SECOND,
  /** A call that is not reported speaks a little for its caller: by the share of spam that is reported here. */
  reported: { most: 0.5, pseudoCount: 10 },
};

/** Our own numbers. */
export const LINES = {
  halfLife: 14 * DAY,
  /** Where this share of strangers' calls is brief anyway, a brief call counts fully; at `none`, not at all. */
  brief: { under: 30 * SECOND, smoothing: 0.15, full: 0.45, none: 0.75 },
  /** A machine answers a line with a smaller share of unanswered calls. The site's share is the prior of each line's. */
  machine: { unanswered: 0.03, prior: 0.2, pseudoCount: 5, credit: 0.5 },
  /** A site is taken to have at least this many numbers, and this rate of strangers. */
  fewest: 100,
  leastRate: 6 / HOUR,
  rateHalfLife: HOUR,
};

/** Callers, and blocks of a hundred numbers. */
export const SOURCES = {
  /** `notices` is the share of honest repeat callers that sends recordings. */
  caller: { halfLife: 30 * DAY, notices: 0.3, least: -5, most: 5.5 },
  /** Callers from our own area often share a block by chance, and distant ones hardly ever. */
  block: { halfLife: 14 * DAY, notices: 0.04, least: -2.5, most: 6, near: 0.5, far: 1.3, pseudoCount: 2.5 },
  /** Bounds on the sums, so that a long record of either kind can be overturned. */
  least: -6,
  most: 8,
  /** Another call to the same number of ours is mostly the same event, in learning and in scoring. */
  redial: { learned: 0.25, scored: 0.4, reach: 1.5 },
  /** What each further number of ours adds against a source. Notices are answered, and mostly vouched for. */
  anotherNumber: { overHonest: 0.35, fromReach: 2.5, overNotice: { unanswered: 0.3, vouched: -0.3, other: 0.1 } },
  /** Notices come in bursts. A new caller who is back after a longer pause is less likely to send them. */
  comesBack: { pause: 5 * MINUTE, most: 4, fadesAfter: 8 },
  /** What is left of a caller's credit after a report: long calls may have been sales talks. */
  afterReport: ratio(1 / 3, 0.8),
  /** Where a source has called this many of our numbers, its reason says that it sweeps. */
  sweepsFrom: 5,
  /** A caller with less than this is a regular, and shows how long honest calls last. */
  regular: -2,
};

const prior = (mean: number, variance: number, most: number) => ({ mean, variance, most });

/** The regression's priors. A feature's place here is stored with each recent call: add at the end. */
export const PRIORS = {
  stranger: prior(-2, 0.3, -1),
  unsigned: prior(0, 0.3, 1),
  attested: prior(0, 0.3, 2),
  failed: prior(1.2, 1.5, 4.5),
  signer: prior(0, 6, 6),
  own: prior(2.8, 2, 6),
  neighbour: prior(0.4, 2.5, 3.5),
  invalid: prior(0.6, 3, 5),
  withheld: prior(0.3, 1.5, 3),
  origin: prior(0, 0.4, 1),
  weaker: prior(1.8, 2, 5),
  called: prior(0, 0.3, 1.5),
  wave: prior(2.6, 1, 4),
};

export const REGRESSION = {
  halfLife: 45 * DAY,
  /** No kind of call is free of spam, so none may hide a bad caller or block. */
  mostCredit: 1,
  /**
   * Every kind of call has honest ones, so the sum of its features levels off at this. It is below 70 where `menuShare`
   * of the calls end in a menu, since reminders do too. The weights are `cautious` enough by themselves at a site of
   * fewer `strangers`, and where lengths teach little: on a line of brief calls, or behind a machine.
   */
  ceiling: { usual: 1.8, inMenus: 1.2, menuShare: 0.15, cautious: 8, strangers: 1000 },
  /** A call counts half once its block has made this many. */
  blockHalfWeight: 10,
  /** The log-odds that a signer carries more than notices; what a conversation adds to it; the bounds of the sum. */
  notOnlyNotices: { prior: 2.5, talk: 2, least: -12, most: 6 },
  /** A signer's weight is shrunk by calls / (calls + this). */
  signerPseudoCount: 1,
  /** A signer that gives spam an A is no better at B or C. */
  fromA: 0.7,
};

/** A walk goes through our numbers in order. */
export const WALKS = {
  /** How far from the last number the next may be, and how likely that is for a walk that has shown no habit. */
  steps: [
    { step: 1, likely: 0.6 },
    { step: 2, likely: 0.12 },
    { step: 3, likely: 0.06 },
    { step: 4, likely: 0.03 },
    { step: 5, likely: 0.03 },
    { step: 10, likely: 0.03 },
    { step: -1, likely: 0.1 },
  ],
  sameStep: 0.8,
  /** The probability that a stranger's call begins one. */
  prior: 0.004,
  /** No single step proves a walk, however quickly it follows. */
  mostRatio: 15,
  /** The weight of a walk's own pace against any pause at all, and how fast that pace follows its calls. */
  pause: { least: SECOND, most: 4 * DAY, ownWeight: 0.75, smoothing: 0.3, outlier: 5 },
  /** The share of strangers that is vouched for as the walk is, and so can be taken for it. */
  alike: 0.7,
  shortest: 3,
  /** The least probability of spam that a walk is weighed against, and the least log-odds that are shown. */
  leastBase: 0.05,
  leastShown: 0.2,
  /** One caller's walk is taken for notices below these log-odds; a vouched one's has more room until it is `long`. */
  notices: { under: -0.3, vouchedUnder: 1.5, long: 15 },
};

/** A wave takes our numbers in any order. Only a call of at least `weight` counts, so one caller or block makes none. */
export const WAVES = { halfLife: 10 * MINUTE, calls: 5, share: 0.7, lineIdle: 20 * MINUTE, weight: 0.85 };

/** A count is of strangers' calls, each fading over `window`. It is about the calls of the last five minutes. */
export const SURGES = {
  window: 5 * MINUTE,
  /** A surge begins at times × usual + margin, and never below the floor. `usual` is the hour's highest count. */
  floor: { trunk: 60, called: 40 },
  times: 1.8,
  margin: 12,
  /** It ends at this share of that. The count stops at `most` times that, so that a huge flood ends as soon as a small one. */
  release: 0.75,
  most: 2,
  halfLife: 42 * DAY,
  /** A lower count could not lift the floor, and is not kept. */
  busyFrom: 12,
  /** For this long the same hour of other days stands in for the hours of the week. */
  young: 14 * DAY,
  /** What comes at the same hour on so many days or weeks running is usual. */
  repeats: { young: 2, later: 4 },
};
