// Evidence is kept as log-odds of spam, which add up, and is shown as points.
import type { ScoreReason } from './call.js';
import { SCALE } from './parameters.js';

/** A reason before it is turned into points. */
export interface Term {
  name: string;
  logOdds: number;
  text: string;
}

export const clamp = (value: number, least: number, most: number) => Math.min(most, Math.max(least, value));
export const sigmoid = (logOdds: number) => 1 / (1 + Math.exp(-logOdds));

/** Moves a row's time forward to `at`, and tells what share of its evidence is left. */
export function decay(row: { at: number }, at: number, halfLife: number): number {
  if (at <= row.at) return 1;
  const left = Math.exp(((row.at - at) / halfLife) * Math.LN2);
  row.at = at;
  return left;
}

/** "14 of its 19 recent calls were reported, ...", from counts that have decayed. */
export function badShare(bad: number, calls: number): string {
  const whole = Math.max(1, Math.round(calls));
  const some = clamp(Math.round(bad), 0, whole);
  const share =
    whole === 1 ? `its one recent call was${some ? '' : ' not'}` : `${some} of its ${whole} recent calls were`;
  return `${share} reported, misdialled or ended at once or at the menu`;
}

/** The first term is the intercept. Where the sum would leave 0 to 100, the side that wins is scaled. */
export function scoreOf(terms: Term[]): { score: number; reasons: ScoreReason[] } {
  const points = terms.map(({ logOdds }, place) => logOdds * SCALE.perLogOdds + (place === 0 ? SCALE.atEvenOdds : 0));
  let up = 0;
  let down = 0;
  for (const each of points) {
    if (each > 0) up += each;
    else down -= each;
  }
  const upScale = up - down > 100 ? (100 + down) / up : 1;
  const downScale = down > up ? up / down : 1;
  const reasons: ScoreReason[] = [];
  let sum = 0;
  let score = 0;
  terms.forEach(({ name, text }, place) => {
    const each = points[place] as number;
    sum += each * (each > 0 ? upScale : downScale);
    // What is too small to show is carried over to the next reason.
    const weight = Math.round(sum) - score;
    if (weight === 0 && place > 0 && Math.abs(each) < SCALE.perLogOdds) return;
    score += weight;
    reasons.push({ name, weight: weight || 0, text });
  });
  return { score, reasons: reasons.sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight)) };
}

/** The value of X-Stirgate-Score. */
export function scoreText({ score, reasons }: { score: number; reasons: ScoreReason[] }): string {
  return `${score};reasons="${reasons.map(({ name }) => name)}"`;
}

export const reasonText = ({ name, weight, text }: ScoreReason) =>
  `${`${weight < 0 ? '' : '+'}${weight}`.padStart(4)}  ${name}: ${text}`;
