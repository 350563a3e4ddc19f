import { randomInt } from 'node:crypto';

const secretSeed = () => randomInt(2 ** 32) | 0;
const HIGH_SEED = secretSeed();
const LOW_SEED = secretSeed();

function mix(text: string, seed: number, multiplier: number): number {
  let hash = seed;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), multiplier);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash ^ text.length, 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** The seeds are secret, so that a caller cannot choose keys that collide. */
export const hash32 = (text: string) => mix(text, LOW_SEED, 0x85ebca6b);
export const hash53 = (text: string) => (mix(text, HIGH_SEED, 0x9e3779b1) >>> 11) * 2 ** 32 + (hash32(text) >>> 0);
