import { expect, test } from 'vitest';
import { decode, encode } from '../../../src/media/audio/g711.js';
import { callTones, joined, silence } from '../../../src/media/audio/sound.js';
import { ToneDetector } from '../../../src/media/audio/tone-detector.js';
import { promptFor } from '../../../src/media/prompts.js';
import { KEYS, keyTone, rms, seeded, tone } from '../support.js';

const heard = (...sounds) => new ToneDetector().hear(decode(encode(joined(...sounds), 'PCMU'), 'PCMU')).join('');
const ERRORS = [-0.015, -0.007, 0, 0.007, 0.015].flatMap((low) => [-0.015, 0, 0.015].map((high) => [low, high]));

test.each([
  ['even', 4000, 4000],
  ['quiet', 350, 350],
  ['loud', 11000, 11000],
  ['with the low tone 8 dB stronger', 5000, 2000],
  ['with the high tone 4 dB stronger', 2500, 4000],
])('all twelve keys are read once: %s, 50 ms long, up to 1.5 percent off, 10 dB over white noise', (_, low, high) => {
  const random = seeded(low);
  for (const errors of ERRORS) {
    const press = (key) => [
      keyTone(key, { milliseconds: 50, low, high, errors }),
      silence(50 + (key.charCodeAt() % 10)),
    ];
    const noise = (Math.sqrt(3) * rms(press('5')[0])) / 10 ** (10 / 20);
    const noisy = joined(...[...KEYS].flatMap(press)).map((sample) => sample + noise * (2 * random() - 1));
    expect(heard(noisy), `errors ${errors}`).toBe(KEYS);
  }
});

test('a tone that is 3.5% off, too short, too faint or alone is no key', () => {
  for (const key of KEYS) {
    for (const error of [-0.035, 0.035]) {
      expect(heard(keyTone(key, { errors: [error, 0] }), silence(50), keyTone(key, { errors: [0, error] }))).toBe('');
    }
    expect(heard(silence(33), keyTone(key, { milliseconds: 23 }), silence(50))).toBe('');
    expect(heard(keyTone(key, { low: 50, high: 50 }))).toBe('');
    expect(heard(keyTone(key, { high: 0 }), keyTone(key, { low: 0 }))).toBe('');
  }
});

test('a long press is one key even across a dropout, and two presses are two', () => {
  expect(heard(keyTone('5', { milliseconds: 2000 }), silence(10), keyTone('5'))).toBe('5');
  expect(heard(keyTone('5'), silence(50), keyTone('5'))).toBe('55');
});

test('a key is read over the echo of the prompt, which itself holds none', () => {
  const prompt = promptFor('5', { own: undefined, fixed: false });
  const key = joined(silence(700), keyTone('5'));
  expect(heard(prompt.map((sample, at) => sample / 5 + (key[at] ?? 0)))).toBe('5');
  for (const digit of '0123456789') expect(heard(promptFor(digit, { own: undefined, fixed: false }))).toBe('');
});

test("a fax's calling tone is known anywhere within its 38 Hz, and other tones are not taken for it", () => {
  for (const hz of [1062, 1090, 1100, 1138]) expect(heard(silence(7), tone(425, [hz, 3000]), silence(99))).toBe('fax');
  for (const hz of [1000, 1300, 1400, 2100]) expect(heard(tone(1000, [hz, 3000]))).toBe('');
  expect(heard(tone(200, [1100, 3000]), silence(200), tone(200, [1100, 3000]))).toBe('');
  for (const country of ['US', 'GB', 'FR']) expect(heard(...Object.values(callTones(country)))).toBe('');
});
