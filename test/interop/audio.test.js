// The audio code against sox, and the tone detector against flite's speech.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { decode, encode } from '../../src/media/audio/g711.js';
import { ToneDetector } from '../../src/media/audio/tone-detector.js';
import { readWav } from '../../src/media/audio/wav.js';
import { rms, seeded, tone } from '../media/support.js';

const folder = mkdtempSync(join(tmpdir(), 'stirgate-audio-'));
afterAll(() => rmSync(folder, { recursive: true }));

const sox = (words, input) => execFileSync('sox', ['-V1', '-D', ...words.split(' ')], { input, maxBuffer: 2 ** 28 });
const samples = (bytes) => new Int16Array(Uint8Array.from(bytes).buffer);
const LINEAR = '-t s16 -r 8000 -c 1';

test.each([
  ['PCMU', 'ul', 4],
  ['PCMA', 'al', 8],
])('%s is coded as sox codes it', (law, type, step) => {
  const codes = Uint8Array.from({ length: 256 }, (_, code) => code);
  expect(decode(codes, law)).toEqual(samples(sox(`-t ${type} -r 8000 -c 1 - ${LINEAR} -`, codes)));
  // G.711 takes 14 or 13 bits, and does not say how the others are rounded away.
  const all = Int16Array.from({ length: 65536 / step }, (_, place) => place * step - 32768);
  expect(encode(all, law)).toEqual(Uint8Array.from(sox(`${LINEAR} - -t ${type} -`, Buffer.from(all.buffer))));
});

test.each([
  ...[8000, 11025, 16000, 22050, 32000, 44100, 48000, 96000].map((rate) => `-r ${rate} -c 2 -b 16`),
  ...['-b 8', '-b 24', '-b 32', '-e float -b 32', '-e float -b 64', '-b 24 -c 6'].map((kind) => `-r 48000 ${kind}`),
  ...['-e mu-law', '-e a-law'].map((kind) => `-r 8000 ${kind}`),
])('a WAV file written with %s sounds the same', (options) => {
  const { sound } = readWav(sox(`-n ${options} -t wav - synth 0.5 sine 440 gain -3`));
  const expected = tone(500, [440, 16384]);
  expect(Math.abs(sound.length - 4000)).toBeLessThan(2);
  expect(rms(sound.map((sample, at) => sample - expected[at]).slice(50, -50))).toBeLessThan(0.03 * rms(expected));
});

test.each([
  ['-t flac', 'FLAC'],
  ['-t ogg', 'Ogg'],
  ['-t aiff', 'AIFF'],
  ['-t au', 'AU'],
  ['-e gsm-full-rate -t wav', 'GSM'],
  ['-e ima-adpcm -t wav', 'IMA ADPCM'],
])('a file written with %s is refused by name', (options, name) => {
  expect(readWav(sox(`-n -r 8000 ${options} - synth 0.5 sine 440`)).cause).toContain(name);
});

test('the script makes the prompts that are shipped', () => {
  execFileSync('node', ['scripts/make-prompts.js', folder]);
  const names = readdirSync('src/media/prompts').filter((name) => name.endsWith('.wav'));
  expect(readdirSync(folder).filter((name) => name !== 'speech.wav')).toEqual(names);
  // Lengths, since another build of flite may round its samples differently.
  const seconds = (path) => readWav(readFileSync(path)).sound.length / 8000;
  for (const name of names) expect(seconds(join(folder, name))).toBeCloseTo(seconds(`src/media/prompts/${name}`), 1);
});

test('no key and no fax is found in ten minutes of speech, in four voices', () => {
  const words = readFileSync('LICENSE', 'utf8')
    .concat('hello oh ah we are calling about your car warranty law far all our hour wow now how are you father')
    .match(/[a-z]{2,}/gi);
  const random = seeded(1);
  const sentence = () => `${Array.from({ length: 9 }, () => words[Math.floor(random() * words.length)]).join(' ')}.`;
  const file = join(folder, 'speech.wav');
  let seconds = 0;
  for (const [voice, pitch] of [
    ['slt', 175],
    ['slt', 235],
    ['rms', 100],
    ['awb', 130],
    ['kal16', 110],
  ]) {
    const text = Array.from({ length: 39 }, sentence).join(' ');
    execFileSync('flite', ['-voice', voice, '--setf', `int_f0_target_mean=${pitch}`, '-t', text, '-o', file]);
    const sound = decode(sox(`${file} -r 8000 -t ul - gain -6 sinc 300-3400 norm -3`), 'PCMU');
    seconds += sound.length / 8000;
    expect(new ToneDetector().hear(sound), `${voice} at ${pitch} Hz`).toEqual([]);
  }
  expect(seconds).toBeGreaterThan(600);
});
