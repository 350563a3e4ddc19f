// A WAV file as people record it, made into telephone audio.
import { decodeSample } from './g711.js';
import { SAMPLE_RATE, type Sound } from './sound.js';

export type WavReading = { ok: true; sound: Sound } | { ok: false; cause: string };

const LONGEST_SECONDS = 30;
const HIGHEST_RATE = 192_000;
/** Every recording is brought to this peak, half of full scale, however loud it was made. */
const PEAK = 16_384;
const INAUDIBLE = 0.001;
/** Its real format is then the start of a GUID, further on. */
const EXTENSIBLE = 0xfffe;

type SampleReader = (data: Buffer, at: number) => number;

/** By format tag and bytes in a sample. Each gives -1 to 1. */
const READERS: Record<string, SampleReader> = {
  '1/1': (data, at) => (data.readUInt8(at) - 128) / 2 ** 7,
  '1/2': (data, at) => data.readInt16LE(at) / 2 ** 15,
  '1/3': (data, at) => data.readIntLE(at, 3) / 2 ** 23,
  '1/4': (data, at) => data.readInt32LE(at) / 2 ** 31,
  '3/4': (data, at) => data.readFloatLE(at),
  '3/8': (data, at) => data.readDoubleLE(at),
  '6/1': (data, at) => decodeSample(data.readUInt8(at), 'PCMA') / 2 ** 15,
  '7/1': (data, at) => decodeSample(data.readUInt8(at), 'PCMU') / 2 ** 15,
};

const COMPRESSIONS: Record<number, string> = { 2: 'ADPCM', 17: 'IMA ADPCM', 49: 'GSM', 80: 'MPEG', 85: 'MP3' };

/** By how they start, in hexadecimal or as text. */
const OTHER_FORMATS: [name: string, encoding: 'hex' | 'latin1', start: RegExp][] = [
  ['an AAC', 'hex', /^fff[0189]/],
  ['an MP3', 'hex', /^(494433|ff[ef][23ab])/],
  ['a WebM', 'hex', /^1a45dfa3/],
  ['a WMA', 'hex', /^3026b275/],
  ['an M4A or MP4', 'latin1', /^.{4}ftyp/s],
  ['an Ogg', 'latin1', /^OggS/],
  ['a FLAC', 'latin1', /^fLaC/],
  ['an AIFF', 'latin1', /^FORM/],
  ['an AMR', 'latin1', /^#!AMR/],
  ['an AU', 'latin1', /^\.snd/],
  ['a CAF', 'latin1', /^caff/],
  ['an RF64', 'latin1', /^RF64/],
  ['a big-endian RIFX', 'latin1', /^RIFX/],
];

const refuse = (cause: string): WavReading => ({ ok: false, cause });
const wrongFormat = (what: string) => refuse(`${what}; save it as WAV with 16-bit PCM`);

export function readWav(file: Buffer): WavReading {
  if (!/^RIFF.{4}WAVE/s.test(file.toString('latin1', 0, 12))) {
    const [name] = OTHER_FORMATS.find(([, encoding, start]) => start.test(file.toString(encoding, 0, 8))) ?? [];
    return wrongFormat(name ? `this is ${name} file` : 'this is not a WAV file');
  }
  const [format, data] = [chunkOf(file, 'fmt '), chunkOf(file, 'data')];
  if (!format || format.length < 16 || !data) return refuse('this WAV file is cut short or damaged');

  const tag = format.readUInt16LE(format.readUInt16LE(0) === EXTENSIBLE && format.length >= 26 ? 24 : 0);
  const [channels, rate, bits] = [format.readUInt16LE(2), format.readUInt32LE(4), format.readUInt16LE(14)];
  const width = Math.ceil(bits / 8);
  const read = READERS[`${tag}/${width}`];
  if (!read) return wrongFormat(`this WAV file holds ${COMPRESSIONS[tag] ?? `format ${tag} with ${bits} bits`}`);
  if (rate < SAMPLE_RATE || rate > HIGHEST_RATE) {
    return refuse(`its sample rate is ${rate} Hz, and must be from ${SAMPLE_RATE} to ${HIGHEST_RATE}`);
  }
  const frames = channels === 0 ? 0 : Math.floor(data.length / (channels * width));
  if (frames > LONGEST_SECONDS * rate) {
    return refuse(`it lasts ${Math.ceil(frames / rate)} seconds, and the most is ${LONGEST_SECONDS}`);
  }

  const mono = new Float32Array(frames);
  for (let frame = 0, at = 0; frame < frames; frame++) {
    let sum = 0;
    for (let channel = 0; channel < channels; channel++, at += width) sum += read(data, at);
    mono[frame] = sum / channels;
  }
  return levelled(toTelephoneRate(mono, rate));
}

function chunkOf(file: Buffer, name: string): Buffer | undefined {
  for (let at = 12; at + 8 <= file.length; ) {
    const size = file.readUInt32LE(at + 4);
    // A recorder that writes to a pipe leaves the size at zero, or too large.
    if (file.toString('latin1', at, at + 4) === name) return file.subarray(at + 8, size ? at + 8 + size : undefined);
    at += 8 + size + (size % 2);
  }
  return undefined;
}

function levelled(samples: Float32Array): WavReading {
  const peak = samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
  if (!Number.isFinite(peak)) return refuse('this WAV file is damaged');
  if (peak < INAUDIBLE) return refuse('this recording is silent');
  return { ok: true, sound: Int16Array.from(samples, (sample) => Math.round((sample * PEAK) / peak)) };
}

/** As 16-bit PCM, which every PBX plays. */
export function writeWav(sound: Sound): Buffer {
  const file = Buffer.alloc(44 + sound.length * 2);
  file.write('RIFF....WAVEfmt ....................data');
  file.writeUInt32LE(file.length - 8, 4);
  // The format's size; PCM and one channel; samples and bytes a second; bytes and bits a sample.
  [16, 1 | (1 << 16), SAMPLE_RATE, SAMPLE_RATE * 2, 2 | (16 << 16)].forEach((field, place) => {
    file.writeUInt32LE(field, 16 + 4 * place);
  });
  file.writeUInt32LE(sound.length * 2, 40);
  for (const [place, sample] of sound.entries()) file.writeInt16LE(sample, 44 + 2 * place);
  return file;
}

/** What lies above half of the new rate would fold back as noise, so the filter has closed by then. */
const CUTOFF = 3600;
/** Zero crossings of the filter on each side, and table entries from one to the next. */
const REACH = 24;
const STEPS = 512;

/** One half of a sinc under a Blackman window. */
function halfKernel(): Float32Array {
  return Float32Array.from({ length: REACH * STEPS + 1 }, (_, step) => {
    const angle = (Math.PI * step) / STEPS;
    const window = 0.42 + 0.5 * Math.cos(angle / REACH) + 0.08 * Math.cos((2 * angle) / REACH);
    return step === 0 ? 1 : (window * Math.sin(angle)) / angle;
  });
}

/** From `rate`, which is no lower than the telephone's, down to that. */
function toTelephoneRate(samples: Float32Array, rate: number): Float32Array {
  if (rate === SAMPLE_RATE) return samples;
  const kernel = halfKernel();
  const crossingsPerSample = (2 * CUTOFF) / rate;
  const reach = REACH / crossingsPerSample;
  return Float32Array.from({ length: Math.floor((samples.length * SAMPLE_RATE) / rate) }, (_, place) => {
    const centre = (place * rate) / SAMPLE_RATE;
    const last = Math.min(samples.length - 1, Math.floor(centre + reach));
    let sum = 0;
    for (let at = Math.max(0, Math.ceil(centre - reach)); at <= last; at++) {
      const step = (Math.abs(at - centre) * crossingsPerSample * STEPS + 0.5) | 0;
      sum += (samples[at] as number) * (kernel[step] as number);
    }
    return sum * crossingsPerSample;
  });
}
