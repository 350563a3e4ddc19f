// ITU-T G.711: a sign, three bits of exponent and four of mantissa.
import type { Sound } from './sound.js';

/** By their names in SDP: mu-law and A-law. */
export type Law = 'PCMU' | 'PCMA';

const MU_BIAS = 0x84;
const MU_LARGEST = 0x7fff - MU_BIAS;
/** A-law inverts every other bit on the line. */
const A_MASK = 0x55;

const highestBit = (value: number) => 31 - Math.clz32(value);

function toMuLaw(sample: number): number {
  const magnitude = Math.min(Math.abs(sample), MU_LARGEST) + MU_BIAS;
  const exponent = highestBit(magnitude) - 7;
  return ~((sample < 0 ? 0x80 : 0) | (exponent << 4) | ((magnitude >> (exponent + 3)) & 15)) & 0xff;
}

function fromMuLaw(byte: number): number {
  const code = ~byte;
  const magnitude = ((((code & 15) << 3) + MU_BIAS) << ((code >> 4) & 7)) - MU_BIAS;
  return code & 0x80 ? -magnitude : magnitude;
}

function toALaw(sample: number): number {
  const magnitude = sample < 0 ? ~sample : sample;
  const exponent = Math.max(0, highestBit(magnitude) - 7);
  return ((sample < 0 ? 0 : 0x80) | (exponent << 4) | ((magnitude >> (Math.max(exponent, 1) + 3)) & 15)) ^ A_MASK;
}

function fromALaw(byte: number): number {
  const code = byte ^ A_MASK;
  const exponent = (code >> 4) & 7;
  const step = ((code & 15) << 4) + 8;
  const magnitude = exponent === 0 ? step : (step + 0x100) << (exponent - 1);
  return code & 0x80 ? magnitude : -magnitude;
}

export function encode(sound: Sound, law: Law): Uint8Array {
  const convert = law === 'PCMU' ? toMuLaw : toALaw;
  const bytes = new Uint8Array(sound.length);
  for (let at = 0; at < sound.length; at++) bytes[at] = convert(sound[at] as number);
  return bytes;
}

export function decodeSample(byte: number, law: Law): number {
  return law === 'PCMU' ? fromMuLaw(byte) : fromALaw(byte);
}

export function decode(bytes: Uint8Array, law: Law): Sound {
  const sound = new Int16Array(bytes.length);
  for (let at = 0; at < bytes.length; at++) sound[at] = decodeSample(bytes[at] as number, law);
  return sound;
}
