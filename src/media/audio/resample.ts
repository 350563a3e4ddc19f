import { SAMPLE_RATE } from './sound.js';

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
export function toTelephoneRate(samples: Float32Array, rate: number): Float32Array {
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
