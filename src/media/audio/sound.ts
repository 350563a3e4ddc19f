/** Telephone audio: 16-bit samples, 8,000 to the second. */
export type Sound = Int16Array;

export const SAMPLE_RATE = 8000;
export const SAMPLES_PER_MILLISECOND = SAMPLE_RATE / 1000;

export function silence(milliseconds: number): Sound {
  return new Int16Array(milliseconds * SAMPLES_PER_MILLISECOND);
}

export function joined(...sounds: Sound[]): Sound {
  const whole = new Int16Array(sounds.reduce((length, sound) => length + sound.length, 0));
  let at = 0;
  for (const sound of sounds) {
    whole.set(sound, at);
    at += sound.length;
  }
  return whole;
}

// Ringing and busy, as a caller in that country expects them (ITU-T E.180).
export interface CallTones {
  /** One cycle of each, to be repeated. */
  ringing: Sound;
  busy: Sound;
}

/** About -16 dBm0 for each frequency. */
const AMPLITUDE = 3600;

/** `times` are milliseconds on and off in turn. */
function cadence(frequencies: number[], times: number[]): Sound {
  const wave = (_: number, at: number) =>
    frequencies.reduce((sum, frequency) => sum + AMPLITUDE * Math.sin((2 * Math.PI * frequency * at) / SAMPLE_RATE), 0);
  return joined(...times.map((time, place) => (place % 2 === 0 ? silence(time).map(wave) : silence(time))));
}

export function callTones(country = 'US'): CallTones {
  if (['US', 'CA'].includes(country)) {
    return { ringing: cadence([440, 480], [2000, 4000]), busy: cadence([480, 620], [500, 500]) };
  }
  if (['GB', 'IE', 'AU', 'NZ'].includes(country)) {
    return { ringing: cadence([400, 450], [400, 200, 400, 2000]), busy: cadence([400], [375, 375]) };
  }
  return { ringing: cadence([425], [1000, 4000]), busy: cadence([425], [500, 500]) };
}
