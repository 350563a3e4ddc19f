// The column `duration` or `talk`. A bare number is milliseconds, unless the title names a unit, as `duration_s` does.
import { durationIn } from './cells.js';

const UNITS = { '': 1, ms: 1, s: 1000, sec: 1000, secs: 1000, seconds: 1000 };

export class LengthColumn {
  /** Its `columnName`. */
  readonly title: string;
  private readonly unit: number;
  /** How many more of its bare numbers are below a second than not. */
  private brief = 0;

  constructor(
    readonly name: string,
    titles: string[],
  ) {
    const [suffix, unit] = Object.entries(UNITS).find(([each]) => titles.includes(name + each)) ?? ['', 1];
    [this.title, this.unit] = [name + suffix, unit];
  }

  read(cell: string): number | undefined {
    const length = durationIn(cell, this.unit);
    if (length && Number(cell)) this.brief += length < 1000 ? 1 : -1;
    return length;
  }

  /** Few calls last less than a second, and few more than a thousand. */
  doubt(): string | undefined {
    const { name } = this;
    if (this.title !== name || this.brief <= 0) return undefined;
    return `"${name}" is in milliseconds, but most of it is below 1000; if it is in seconds, name the column ${name}_s, and if not, ${name}_ms`;
  }
}
