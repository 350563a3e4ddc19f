import { expect, test } from 'vitest';
import { readWav } from '../../../src/media/audio/wav.js';
import { rms } from '../support.js';

function chunk(name, body, size = body.length) {
  const head = Buffer.from(`${name}    `);
  head.writeUInt32LE(size, 4);
  return Buffer.concat([head, body, Buffer.alloc(body.length % 2)]);
}

/** One second of 16-bit audio. `wave` gives -1 to 1 for a time in seconds. */
function wav(wave, { rate = 44100, seconds = 1, tag = 1, before = [], size } = {}) {
  const format = Buffer.alloc(16);
  format.writeUInt16LE(tag, 0);
  format.writeUInt16LE(1, 2);
  format.writeUInt32LE(rate, 4);
  format.writeUInt16LE(16, 14);
  const data = Buffer.from(Int16Array.from({ length: rate * seconds }, (_, at) => 30000 * wave(at / rate)).buffer);
  return chunk(
    'RIFF',
    Buffer.concat([Buffer.from('WAVE'), ...before, chunk('fmt ', format), chunk('data', data, size)]),
  );
}
const sine =
  (hz, size = 1) =>
  (time) =>
    size * Math.sin(2 * Math.PI * hz * time);

test('what is too high for the telephone is removed, and does not fold back', () => {
  const both = (time) => sine(1000, 0.5)(time) + sine(5000, 0.5)(time);
  const [mixed, pure] = [readWav(wav(both)).sound, readWav(wav(sine(1000))).sound];
  const middle = (sound) => sound.slice(100, -100);
  const scale = rms(middle(mixed)) / rms(middle(pure));
  expect(rms(middle(mixed.map((sample, at) => sample - scale * pure[at])))).toBeLessThan(20);
});

test('a quiet recording and a loud one come out alike', () => {
  expect(rms(readWav(wav(sine(500, 0.03))).sound) / rms(readWav(wav(sine(500))).sound)).toBeCloseTo(1, 2);
});

test('other chunks, odd in length too, and a size that was never filled in, change nothing', () => {
  const plain = readWav(wav(sine(500)));
  expect(plain.sound).toHaveLength(8000);
  expect(readWav(wav(sine(500), { before: [chunk('JUNK', Buffer.alloc(27))] }))).toEqual(plain);
  for (const size of [0, 0xffffffff]) expect(readWav(wav(sine(500), { size }))).toEqual(plain);
});

test.each([
  [Buffer.from('ID3\x04\0\0\0\0\0\0\0\0'), 'this is an MP3 file; save it as WAV'],
  [Buffer.from('fffb9064', 'hex'), 'an MP3 file'],
  [Buffer.from('\0\0\0\x20ftypM4A '), 'an M4A or MP4 file'],
  [Buffer.from('OggS\0'), 'an Ogg file'],
  [Buffer.alloc(0), 'not a WAV file'],
  [wav(sine(500), { tag: 85 }), 'holds MP3'],
  [wav(sine(500)).subarray(0, 30), 'cut short'],
  [wav(() => 0), 'silent'],
  [wav(sine(500), { rate: 4000 }), 'its sample rate is 4000 Hz'],
  [wav(sine(500), { rate: 8000, seconds: 31 }), 'it lasts 31 seconds, and the most is 30'],
])('a file that cannot be played is refused with its cause: %#', (file, cause) => {
  expect(readWav(file)).toEqual({ ok: false, cause: expect.stringContaining(cause) });
});
