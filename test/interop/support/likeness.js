import { readFileSync } from 'node:fs';
import { readWav } from '../../../dist/media/audio/wav.js';

/** The best correlation, from 0 to 1, of one of stirgate's recordings with any stretch of what was heard. */
export function likeness(heard, name) {
  const phrase = readWav(readFileSync(new URL(`../../../dist/media/prompts/${name}.wav`, import.meta.url))).sound;
  let best = 0;
  for (let start = 0; start + phrase.length <= heard.length; start++) {
    let [product, ours, theirs] = [0, 0, 0];
    for (let at = 0; at < phrase.length; at += 8) {
      product += phrase[at] * heard[start + at];
      ours += phrase[at] ** 2;
      theirs += heard[start + at] ** 2;
    }
    if (theirs > 0) best = Math.max(best, product / Math.sqrt(ours * theirs));
  }
  return best;
}
