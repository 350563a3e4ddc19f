// Evidence is kept as log-odds of spam, which add up, and is shown as points.
import type { Reason } from './call.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** A reason before it is turned into points. */
export interface Evidence {
  name: string;
  odds: number;
  text: string;
}

export const clamp = (value: number, least: number, most: number) => Math.min(most, Math.max(least, value));
export const chanceOf = (odds: number) => 1 / (1 + Math.exp(-odds));
export const plural = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Moves a row's time forward to `at`, and tells what share of its evidence is left. */
export function age(row: { at: number }, at: number, halfLife: number): number {
  if (at <= row.at) return 1;
  const left = Math.exp(((row.at - at) / halfLife) * Math.LN2);
  row.at = at;
  return left;
}

/** "14 of its 19 recent calls were", from counts that have faded. */
export function share(part: number, calls: number): string {
  const whole = Math.max(1, Math.round(calls));
  const some = Math.min(whole, Math.round(part));
  return whole === 1 ? `its one recent call was${some ? '' : ' not'}` : `${some} of its ${whole} recent calls were`;
}

const POINTS_PER_ODDS = 18;
/** Puts a score of 70 at four chances in five. */
const EVEN_ODDS_SCORE = 44;

/** The first piece of evidence is the starting point. Where the sum would leave 0 to 100, the side that wins is scaled. */
export function scoreOf(evidence: Evidence[]): { score: number; reasons: Reason[] } {
  const points = evidence.map(({ odds }, place) => odds * POINTS_PER_ODDS + (place === 0 ? EVEN_ODDS_SCORE : 0));
  let up = 0;
  let down = 0;
  for (const each of points) {
    if (each > 0) up += each;
    else down -= each;
  }
  const upScale = up - down > 100 ? (100 + down) / up : 1;
  const downScale = down > up ? up / down : 1;
  const reasons: Reason[] = [];
  let sum = 0;
  let score = 0;
  evidence.forEach(({ name, text }, place) => {
    const each = points[place] as number;
    sum += each * (each > 0 ? upScale : downScale);
    // What is too small to show is carried over to the next reason.
    const weight = Math.round(sum) - score;
    if (weight === 0 && place > 0 && Math.abs(each) < POINTS_PER_ODDS) return;
    score += weight;
    reasons.push({ name, weight: weight || 0, text });
  });
  return { score, reasons: reasons.sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight)) };
}

/** The value of X-Stirgate-Score. */
export function scoreText({ score, reasons }: { score: number; reasons: Reason[] }): string {
  return `${score};reasons="${reasons.map(({ name }) => name)}"`;
}

export const reasonText = ({ name, weight, text }: Reason) =>
  `${`${weight < 0 ? '' : '+'}${weight}`.padStart(4)}  ${name}: ${text}`;
