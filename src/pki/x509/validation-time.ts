/**
 * The time at which a chain is judged. It notes each date that it is compared with, so that afterwards `from` and
 * `until` bound the span in which the same judgement would be reached, and the cache can keep it just that long.
 */
export class ValidationTime {
  from = Number.NEGATIVE_INFINITY;
  until = Number.POSITIVE_INFINITY;

  constructor(private readonly at: number) {}

  isBefore(time: number): boolean {
    if (this.at < time) this.until = Math.min(this.until, time);
    else this.from = Math.max(this.from, time);
    return this.at < time;
  }

  /** X.509 times are whole seconds, and a period includes its last one. */
  isAfter(time: number): boolean {
    return !this.isBefore(time + 1000);
  }
}

export const iso = (time: number) => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
