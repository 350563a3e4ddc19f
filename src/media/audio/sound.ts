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
