export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
/** A Monday. */
export const START = Date.UTC(2026, 0, 5);

export class Dice {
  constructor(seed) {
    this.state = Math.imul(seed, 0x9e3779b1);
  }
  next() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }
  chance = (share) => this.next() < share;
  between = (least, most) => least + this.next() * (most - least);
  whole = (least, most) => Math.floor(this.between(least, most + 1));
  pick = (items) => items[this.whole(0, items.length - 1)];
  /** The first items far more often than the last. */
  skewed = (items, power = 2.5) => items[Math.floor(this.next() ** power * items.length)];
  normal = () => Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
  around = (median, spread) => median * Math.exp(spread * this.normal());
  digits = (count) => String(this.whole(0, 10 ** count - 1)).padStart(count, '0');
  weighted(weights) {
    let left = this.next() * Object.values(weights).reduce((sum, each) => sum + each);
    return Object.keys(weights).find((key) => {
      left -= weights[key];
      return left < 0;
    });
  }
}
