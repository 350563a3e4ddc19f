// Sweeps that change their caller's number with every call. A walk goes through our numbers in order; a wave takes them
// in any order, and shows only by how its calls end.
import { type ScoredCall, VOUCHED_RANK } from './call.js';
import { sideKey, textKey } from './keys.js';
import { clamp, decay, sigmoid } from './log-odds.js';
import { MINUTE, WALKS, WAVES } from './parameters.js';
import { Table } from './table.js';

/** A call as the next step of a walk. */
export interface WalkStep {
  /** How much likelier that is than a stranger who calls this number by chance. */
  ratio: number;
  from: number;
  step: number;
  pause: number;
  length: number;
  sameCaller: boolean;
}

type Ended = Record<'at' | 'called' | 'rank' | 'route', number>;

/** The density of a walk's next call after this pause: log-uniform, mixed with an exponential at its usual pace. */
function density(pause: number, usual: number): number {
  const { least, most, ownWeight } = WALKS.pause;
  const any = 1 / (pause * Math.log(most / least));
  return usual > 0 ? (1 - ownWeight) * any + (ownWeight * Math.exp(-pause / usual)) / usual : any;
}

/** Enough to tell one caller from the next, and too little to tell who it was. */
const markOf = ({ caller }: ScoredCall) => textKey(caller) % 4093;
export const routeOf = ({ vouching, signer }: ScoredCall) => textKey(`${vouching} ${signer}`);

export class Sweeps {
  /** For each of our numbers, the probability that a walk stands there. */
  readonly walks = new Table(
    'walks',
    () => ({ at: 0, probability: 0, step: 0, pause: 0, length: 0, caller: 0 }),
    50_000,
  );
  readonly waves = new Table('waves', () => ({ at: 0, calls: 0, bad: 0, lastCalled: 0 }), 10_000);

  /** `rate` is how often strangers call this number by chance, per millisecond. */
  stepOf(call: ScoredCall, called: number, rate: number): WalkStep | undefined {
    if (called < 0) return undefined;
    const { least, most, smoothing, outlier } = WALKS.pause;
    let best: WalkStep | undefined;
    for (const vouched of call.vouching === 'A' ? [true] : [false, true]) {
      for (const { step, likely } of WALKS.steps) {
        const from = sideKey(called - step, vouched);
        const walk = this.walks.get(from);
        if (!walk || walk.at > call.at + MINUTE || call.at - walk.at > most) continue;
        const pause = Math.max(least, call.at - walk.at);
        const same = walk.step === step;
        const expected = (same ? WALKS.sameStep : likely) * density(pause, walk.pause);
        const ratio = walk.probability * Math.min(WALKS.mostRatio, expected / (rate * WALKS.alike));
        if (best && best.ratio >= ratio) continue;
        // A night between two calls says nothing of the walk's pace.
        const usual = walk.pause + smoothing * (Math.min(pause, outlier * walk.pause) - walk.pause) || pause;
        best = { ratio, from, step, pause: usual, length: walk.length + 1, sameCaller: walk.caller === markOf(call) };
      }
    }
    return best;
  }

  noteArrival(call: ScoredCall, called: number, next: WalkStep | undefined): void {
    const key = sideKey(called, call.vouching === 'A');
    const taken = next && next.ratio > WALKS.prior ? next : undefined;
    const probability = taken ? taken.ratio / (1 + taken.ratio) : WALKS.prior;
    const left = taken && this.walks.get(taken.from);
    if (left) this.walks.set(taken.from, { ...left, probability: left.probability * (1 - probability) });
    const other = this.walks.get(key);
    if (other && other.probability > probability && call.at - other.at < WALKS.pause.outlier * other.pause) return;
    const { step = 0, pause = 0, length = 1 } = taken ?? {};
    this.walks.set(key, { at: call.at, probability, step, pause, length, caller: markOf(call) });
  }

  /** `logRatio` is what the call's outcome adds for spam. */
  noteOutcome({ at, called, rank }: Ended, logRatio: number): void {
    const key = sideKey(called, rank === VOUCHED_RANK);
    const walk = this.walks.get(key);
    if (walk?.at !== at) return;
    walk.probability = sigmoid(clamp(Math.log(walk.probability / (1 - walk.probability)) + logRatio, -10, 6));
    this.walks.set(key, walk);
  }

  isInWave(call: ScoredCall): boolean {
    const { calls, bad } = this.waveOf(routeOf(call), call.at);
    return bad >= WAVES.calls && bad >= WAVES.share * calls;
  }

  /** A walk's calls are no part of a wave, and nor is a call that is told of long after. */
  noteWave({ at, called, rank, route }: Ended, bad: boolean): void {
    const wave = this.waveOf(route, at);
    const walk = this.walks.get(sideKey(called, rank === VOUCHED_RANK));
    if (wave.lastCalled === called || (walk && walk.probability > 0.5) || wave.at - at > WAVES.halfLife) return;
    this.waves.set(route, { at: wave.at, calls: wave.calls + 1, bad: wave.bad + +bad, lastCalled: called });
  }

  private waveOf(route: number, at: number) {
    const wave = this.waves.get(route) ?? this.waves.blank();
    const left = decay(wave, at, WAVES.halfLife);
    wave.calls *= left;
    wave.bad *= left;
    return wave;
  }
}
