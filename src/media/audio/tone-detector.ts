// Finds telephone keys (ITU-T Q.23 and Q.24) and a fax's calling tone (T.30) in audio.
import { SAMPLE_RATE, type Sound } from './sound.js';

/** A key as it is printed, or `fax`. */
export type Signal = string;
export const FAX: Signal = 'fax';

const ROWS = [697, 770, 852, 941];
const COLUMNS = [1209, 1336, 1477];
const KEYS = '123456789*0#';
const CALLING_TONE = 1100;

/** It judges the last 20 ms, every 10 ms. */
const WINDOW = 160;
const STEP = 80;
/** Windows in a row: 40 ms of a key, and 350 ms of the calling tone's 500. */
const KEY_WINDOWS = 3;
const FAX_WINDOWS = 34;
/** A shorter gap, such as a lost packet, does not end a tone. */
const GAP_WINDOWS = 4;

/** Mean square, about -42 dBm0. */
const QUIETEST = 16_000;
/** The share of all power that the tones must have. Speech spreads its power over many harmonics. */
const PURITY = 0.7;
/** One tone of a key may be this many times stronger than the other: 11 dB. */
const TWIST = 13;
/** A key may be 1.5% off and must not be 3.5% off. The calling tone may be 38 Hz off. */
const KEY_ERRORS = [0.985, 1, 1.015];
const NOT_A_KEY = [0.96, 1.04];
const FAX_ERRORS = [-38, -19, 0, 19, 38];

/** The mean square of what the window holds at one frequency, by Goertzel's algorithm. */
function powerAt(window: Float32Array, frequency: number): number {
  const factor = 2 * Math.cos((2 * Math.PI * frequency) / SAMPLE_RATE);
  let last = 0;
  let before = 0;
  for (let at = 0; at < WINDOW; at++) {
    const next = (window[at] as number) + factor * last - before;
    before = last;
    last = next;
  }
  return (2 * (last * last + before * before - factor * last * before)) / WINDOW ** 2;
}

/** The strongest of a group, with no power if it is too far off its frequency. */
function strongest(window: Float32Array, group: number[]): { place: number; power: number } {
  const powers = group.map((frequency) => powerAt(window, frequency));
  const place = powers.indexOf(Math.max(...powers));
  const best = (errors: number[]) => Math.max(...errors.map((it) => powerAt(window, it * (group[place] as number))));
  const power = best(KEY_ERRORS);
  return { place, power: power > best(NOT_A_KEY) ? power : 0 };
}

function signalIn(window: Float32Array): Signal | undefined {
  let [sum, squares] = [0, 0];
  for (const sample of window) {
    sum += sample;
    squares += sample * sample;
  }
  const total = squares / WINDOW - (sum / WINDOW) ** 2;
  if (total < QUIETEST) return undefined;
  if (FAX_ERRORS.some((error) => powerAt(window, CALLING_TONE + error) > PURITY * total)) return FAX;
  const row = strongest(window, ROWS);
  if (row.power * (1 + TWIST) < PURITY * total) return undefined;
  const column = strongest(window, COLUMNS);
  const balanced = row.power < TWIST * column.power && column.power < TWIST * row.power;
  return balanced && row.power + column.power > PURITY * total ? KEYS[row.place * 3 + column.place] : undefined;
}

export class ToneDetector {
  private readonly window = new Float32Array(WINDOW);
  private filled = 0;
  private run: { signal: Signal; windows: number; gap: number } | undefined = undefined;

  /** Takes the next audio, in pieces of any size. Each tone is reported once, however long it lasts. */
  hear(sound: Sound): Signal[] {
    const found: Signal[] = [];
    for (const sample of sound) {
      this.window[this.filled++] = sample;
      if (this.filled < WINDOW) continue;
      const signal = this.follow(signalIn(this.window));
      if (signal) found.push(signal);
      this.window.copyWithin(0, STEP);
      this.filled -= STEP;
    }
    return found;
  }

  private follow(signal: Signal | undefined): Signal | undefined {
    const { run } = this;
    if (run && signal === run.signal) {
      run.gap = 0;
      return ++run.windows === (signal === FAX ? FAX_WINDOWS : KEY_WINDOWS) ? signal : undefined;
    }
    const bridged = run && run.windows >= KEY_WINDOWS && ++run.gap < GAP_WINDOWS;
    if (!bridged) this.run = signal ? { signal, windows: 1, gap: 0 } : undefined;
    return undefined;
  }
}
