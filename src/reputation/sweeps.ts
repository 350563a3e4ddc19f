// Sweeps that change their caller's number with every call. A walk goes through our numbers in order; a wave takes them
// in any order, and shows only by how its calls end.
import { type Call, isVouched } from './call.js';
import { sideKey, textKey } from './keys.js';
import { age, chanceOf, clamp, DAY, HOUR, MINUTE } from './odds.js';
import { Table } from './table.js';

/** How far from the last number a walk's next one may be, and how likely that is for a walk that has shown no habit. */
const STEPS = [
  { step: 1, likely: 0.6 },
  { step: 2, likely: 0.12 },
  { step: 3, likely: 0.06 },
  { step: 4, likely: 0.03 },
  { step: 5, likely: 0.03 },
  { step: 10, likely: 0.03 },
  { step: -1, likely: 0.1 },
];
const SAME_STEP = 0.8;
/** The chance that a stranger's call begins a walk. */
const BEGINS = 0.004;
/** No single step proves a walk, however quickly it follows. */
const MOST_PER_STEP = 15;
const SHORTEST_PAUSE = 1000;
const LONGEST_PAUSE = 4 * DAY;
const PAUSE_RANGE = Math.log(LONGEST_PAUSE / SHORTEST_PAUSE);

/** The chance per millisecond that a walk which has stopped goes on, as on the next morning. */
const RESUMES = 0.15 / (8 * HOUR);
const SURE_LENGTH = 5;
/** Only strangers that are vouched for as the walk is, can be taken for it. */
const ALIKE = 0.7;

const WAVE_HALF_LIFE = 10 * MINUTE;
const WAVE_CALLS = 5;
const WAVE_SHARE = 0.7;

/** A call as the next step of a walk. */
export interface Step {
  /** How much likelier that is than a stranger who calls this number by chance. */
  ratio: number;
  from: number;
  step: number;
  pause: number;
  length: number;
  sameCaller: boolean;
}

/** The chance per millisecond that a walk's next call comes after this pause. */
function timing(pause: number, usual: number): number {
  const anyPause = 1 / (pause * PAUSE_RANGE);
  return usual > 0 ? 0.25 * anyPause + (0.75 * Math.exp(-pause / usual)) / usual : anyPause;
}

/** Enough to tell one caller from the next, and too little to tell who it was. */
const markOf = ({ caller }: Call) => textKey(caller) % 4093;
const routeOf = ({ vouching, signer }: Call) => textKey(`${vouching} ${signer}`);

export class Sweeps {
  /** For each of our numbers, the chance that a walk stands there. */
  readonly walks = new Table('walks', ['chance', 'step', 'pause', 'length', 'caller'], 50_000);
  readonly waves = new Table('waves', ['calls', 'bad', 'lastCalled'], 10_000);

  /** `pace` is how often strangers call this number by chance, per millisecond. */
  stepOf(call: Call, called: number, pace: number): Step | undefined {
    if (called < 0) return undefined;
    let best: Step | undefined;
    for (const vouched of isVouched(call) ? [true] : [false, true]) {
      for (const { step, likely } of STEPS) {
        const from = sideKey(called - step, vouched);
        const walk = this.walks.get(from);
        if (!walk || walk.at > call.at + MINUTE || call.at - walk.at > LONGEST_PAUSE) continue;
        const pause = Math.max(SHORTEST_PAUSE, call.at - walk.at);
        const resumes = walk.length >= SURE_LENGTH && walk.chance > 0.9 && walk.step === step ? RESUMES : 0;
        const fit = (resumes + (walk.step === step ? SAME_STEP : likely) * timing(pause, walk.pause)) / (pace * ALIKE);
        const ratio = walk.chance * Math.min(MOST_PER_STEP, fit);
        if (best && best.ratio >= ratio) continue;
        // A night between two calls says nothing of the walk's pace.
        const usual = walk.pause > 0 ? 0.7 * walk.pause + 0.3 * Math.min(pause, 5 * walk.pause) : pause;
        best = { ratio, from, step, pause: usual, length: walk.length + 1, sameCaller: walk.caller === markOf(call) };
      }
    }
    return best;
  }

  noteArrival(call: Call, called: number, next: Step | undefined): void {
    const key = sideKey(called, isVouched(call));
    const taken = next && next.ratio > BEGINS ? next : undefined;
    const chance = taken ? taken.ratio / (1 + taken.ratio) : BEGINS;
    const left = taken && this.walks.get(taken.from);
    if (left) this.walks.set(taken.from, { ...left, chance: left.chance * (1 - chance) });
    const standing = this.walks.get(key);
    if (standing && standing.chance > chance && call.at - standing.at < 5 * standing.pause) return;
    const { step = 0, pause = 0, length = 1 } = taken ?? {};
    this.walks.set(key, { at: call.at, chance, step, pause, length, caller: markOf(call) });
  }

  /** `odds` is what the call's end adds for spam. */
  noteEnding(call: Call, called: number, odds: number): void {
    const key = sideKey(called, isVouched(call));
    const walk = this.walks.get(key);
    if (walk?.at !== call.at) return;
    walk.chance = chanceOf(clamp(Math.log(walk.chance / (1 - walk.chance)) + odds, -10, 6));
    this.walks.set(key, walk);
  }

  isInWave(call: Call): boolean {
    const { calls, bad } = this.waveOf(call);
    return bad >= WAVE_CALLS && bad >= WAVE_SHARE * calls;
  }

  /** Takes the first call of each caller and block, once it has ended. A walk's calls are no part of a wave. */
  noteWave(call: Call, called: number, bad: boolean): void {
    const wave = this.waveOf(call);
    const walk = this.walks.get(sideKey(called, isVouched(call)));
    if (wave.lastCalled === called || (walk && walk.chance > 0.5)) return;
    this.waves.set(routeOf(call), { at: wave.at, calls: wave.calls + 1, bad: wave.bad + +bad, lastCalled: called });
  }

  private waveOf(call: Call) {
    const wave = this.waves.get(routeOf(call)) ?? this.waves.blank();
    const left = age(wave, call.at, WAVE_HALF_LIFE);
    wave.calls *= left;
    wave.bad *= left;
    return wave;
  }
}
