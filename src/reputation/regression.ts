// Bayesian logistic regression over the features of strangers' calls, by assumed density filtering. Each weight has a
// mean and a variance. An outcome moves a call's weights in proportion to their variances, so that two features of the
// same calls do not count twice.
import type { Feature } from './call.js';
import { textKey } from './keys.js';
import { badShare, clamp, decay, sigmoid, type Term } from './log-odds.js';
import { type LogRatio, PRIORS, REGRESSION } from './parameters.js';
import { Table } from './table.js';

type Kind = keyof typeof PRIORS;
const KINDS = Object.keys(PRIORS) as Kind[];
const SIGNER = KINDS.indexOf('signer');
const priorOf = ({ kind }: Feature) => PRIORS[KINDS[kind] as Kind];

/** The reason that each is shown under, and its words. The feature's value follows them. */
const WORDS: Record<Kind, [name: string, text: string]> = {
  stranger: ['new-caller', 'strangers'],
  unsigned: ['verdict', 'unsigned'],
  attested: ['verdict', 'attestation '],
  failed: ['verdict', 'a signature that failed'],
  signer: ['signer', 'signer '],
  own: ['own-number', 'our own number as the caller'],
  neighbour: ['neighbour', 'a caller in the exchange of the called number'],
  invalid: ['invalid-number', 'a number that cannot exist'],
  withheld: ['withheld', 'a withheld number'],
  origin: ['origin', 'a caller '],
  weaker: ['signature-missing', 'a number that usually comes signed, and now does not, calling '],
  called: ['called-number', 'the called number '],
  wave: ['sweep', 'one of a wave of strangers on number after number of ours'],
};

export interface NamedFeature extends Feature {
  value: string;
}

/** Vouched calls and the others have weights of their own. The key is stored, so its text must stay as it is. */
export function featureOf(vouched: boolean, kind: Kind, value = ''): NamedFeature {
  return { kind: KINDS.indexOf(kind), key: textKey(`${vouched ? 'v' : 'u'}${kind} ${value}`), value };
}

/** What one call has added to each of its weights. `calls` and `bad` are the counts that reasons show. */
export interface Update {
  gradient: number;
  precision: number;
  notices: number;
  calls: number;
  bad: number;
}

export class Regression {
  readonly table = new Table('groups', () => ({ at: 0, mean: 0, variance: 0, calls: 0, bad: 0, notices: 0 }), 100_000);

  termOf(feature: NamedFeature, at: number): Term {
    const [name, words] = WORDS[KINDS[feature.kind] as Kind];
    const row = this.row(feature, at);
    const subject = words + feature.value;
    const text = row.calls < 0.5 ? subject : `${subject}: ${badShare(row.bad, row.calls)}`;
    return { name, logOdds: weightOf(feature, row), text };
  }

  /** The step from the prior, by the weights as they are now, to the posterior that `ratio` gives. */
  updateFor(features: Feature[], at: number, offset: number, ratio: LogRatio, weight: number, reported: boolean) {
    const rows = features.map((feature) => this.row(feature, at));
    const prior = rows.reduce((sum, row, place) => sum + weightOf(features[place] as Feature, row), offset);
    // The probit approximation to a logistic's mean over an uncertain input.
    const damping = 1 / Math.sqrt(1 + (Math.PI / 8) * rows.reduce((sum, { variance }) => sum + variance, 0));
    // A signer's reminders must not raise the other features that they happen to have.
    const signer = rows[features.findIndex(({ kind }) => kind === SIGNER)];
    const belief = signer && !reported && ratio.overHonest > 0 ? notOnlyNotices(signer.notices) : 1;
    const before = sigmoid(prior * damping);
    const after = sigmoid(prior * damping + ratio.overHonest * belief);
    return {
      gradient: weight * damping * (after - before),
      precision: weight * damping ** 2 * (before * (1 - before) - after * (1 - after)),
      notices: weight * ratio.overNotice,
      prior,
    };
  }

  /** With a `sign` of -1 it takes an update back. */
  apply(features: Feature[], at: number, update: Update, sign: 1 | -1): void {
    const { least, most } = REGRESSION.notOnlyNotices;
    for (const feature of features) {
      const prior = priorOf(feature);
      const row = this.row(feature, at);
      const precision = clamp(1 / row.variance + sign * update.precision, 1 / prior.variance, 1000 / prior.variance);
      const step = sign * update.gradient * (sign > 0 ? row.variance : 1 / precision);
      row.mean = clamp(row.mean + step, Math.min(0, prior.mean) - REGRESSION.mostCredit, prior.most);
      row.variance = 1 / precision;
      row.calls = Math.max(0, row.calls + sign * update.calls);
      row.bad = Math.max(0, row.bad + sign * update.bad);
      row.notices = clamp(row.notices + sign * update.notices, least, most);
      this.table.set(feature.key, row);
    }
  }

  /** With time a weight returns to its prior. */
  private row(feature: Feature, at: number) {
    const { mean, variance } = priorOf(feature);
    const row = this.table.get(feature.key);
    if (!row) return { at, mean, variance, calls: 0, bad: 0, notices: 0 };
    const left = decay(row, at, REGRESSION.halfLife);
    row.mean = mean + (row.mean - mean) * left;
    row.variance = variance + (row.variance - variance) * left ** 2;
    row.calls *= left;
    row.bad *= left;
    row.notices *= left;
    return row;
  }
}

const notOnlyNotices = (logOdds: number) => sigmoid(REGRESSION.notOnlyNotices.prior + logOdds);

function weightOf({ kind }: Feature, { mean, calls, notices }: Record<'mean' | 'calls' | 'notices', number>): number {
  if (kind !== SIGNER || mean <= 0) return mean;
  // Brief calls that people hear out and do not report are reminders.
  return mean * notOnlyNotices(notices) * (calls / (calls + REGRESSION.signerPseudoCount));
}

export const isAboutCalled = ({ kind }: Feature) => KINDS[kind] === 'called';
