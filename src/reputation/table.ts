import { randomInt } from 'node:crypto';

/** `at` is when the row last changed, in Unix milliseconds. */
export type Row<Field extends string> = Record<Field | 'at', number>;

// Secret, so that a caller cannot choose numbers that share a bucket.
const SEED = randomInt(2 ** 32) | 0;
const ABSENT = 0;
const EVICTION_SAMPLE = 16;

interface Codec<Field extends string> {
  read(cells: Float64Array, start: number): Row<Field>;
  write(cells: Float64Array, start: number, row: Row<Field>): void;
}

/** One loop over the fields of every table is several times slower than code for each. The names are our own constants. */
function codecOf<Field extends string>(fields: readonly string[]): Codec<Field> {
  const reads = fields.map((field, place) => `${field}: cells[start + ${place}]`);
  const writes = fields.map((field, place) => `cells[start + ${place}] = row.${field};`);
  return {
    read: new Function('cells', 'start', `return { ${reads} };`),
    write: new Function('cells', 'start', 'row', writes.join('')),
  } as Codec<Field>;
}

/**
 * Rows of numbers under numeric keys, outside the JavaScript heap. The system backs only the part that is in use.
 * A full table makes room by dropping a row that has long been unchanged.
 */
export class Table<Field extends string = string> {
  size = 0;
  evictions = 0;
  /** The keys written or deleted since their owner last emptied this. Nothing is noted until it is set. */
  changed: Set<number> | undefined;
  readonly fields: readonly (Field | 'at')[];
  private readonly codec: Codec<Field>;
  private readonly keys: Float64Array;
  private readonly cells: Float64Array;
  /** The next slot of the same bucket, or of the free list. */
  private readonly links: Int32Array;
  private readonly buckets: Int32Array;
  private free = ABSENT;
  private reach = 0;
  private hand = 0;

  constructor(
    readonly name: string,
    fields: readonly Field[],
    readonly capacity: number,
    /** Hears the time of each row that is dropped to make room. */
    private readonly onEviction?: (at: number) => void,
  ) {
    this.fields = ['at', ...fields];
    this.codec = codecOf(this.fields);
    this.keys = new Float64Array(capacity + 1);
    this.cells = new Float64Array((capacity + 1) * this.fields.length);
    this.links = new Int32Array(capacity + 1);
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(1, capacity / 2))));
  }

  blank(): Row<Field> {
    // No row ever has the first slot.
    return this.codec.read(this.cells, ABSENT);
  }

  has(key: number): boolean {
    return this.find(key) !== ABSENT;
  }

  /** A copy: a change to it counts once it is `set`. */
  get(key: number): Row<Field> | undefined {
    const slot = this.find(key);
    return slot === ABSENT ? undefined : this.codec.read(this.cells, slot * this.fields.length);
  }

  set(key: number, row: Row<Field>): void {
    this.codec.write(this.cells, (this.find(key) || this.add(key)) * this.fields.length, row);
    this.changed?.add(key);
  }

  delete(key: number): boolean {
    const slot = this.find(key);
    if (slot === ABSENT) return false;
    const bucket = this.bucketOf(key);
    let before = this.buckets[bucket] as number;
    if (before === slot) this.buckets[bucket] = this.links[slot] as number;
    else {
      while (this.links[before] !== slot) before = this.links[before] as number;
      this.links[before] = this.links[slot] as number;
    }
    this.keys[slot] = Number.NaN;
    this.links[slot] = this.free;
    this.free = slot;
    this.size--;
    this.changed?.add(key);
    return true;
  }

  /** Its rows are not noted in `changed`. */
  clear(): void {
    this.buckets.fill(ABSENT);
    [this.size, this.reach, this.free, this.hand] = [0, 0, ABSENT, 0];
  }

  keysWhere(field: Field, value: number): number[] {
    const [width, column] = [this.fields.length, this.fields.indexOf(field)];
    const found: number[] = [];
    for (let slot = 1; slot <= this.reach; slot++) {
      const key = this.keys[slot] as number;
      if (this.cells[slot * width + column] === value && !Number.isNaN(key)) found.push(key);
    }
    return found;
  }

  /** The table may change meanwhile. */
  *allKeys(): Generator<number> {
    for (let slot = 1; slot <= this.reach; slot++) {
      const key = this.keys[slot] as number;
      if (!Number.isNaN(key)) yield key;
    }
  }

  /** The row's own cells, in the order of `fields`, for saving it. */
  cellsOf(key: number): Float64Array | undefined {
    const start = this.find(key) * this.fields.length;
    return start === ABSENT ? undefined : this.cells.subarray(start, start + this.fields.length);
  }

  /** The fields that `cells` stops short of are 0. */
  restore(key: number, cells: number[]): void {
    const start = (this.find(key) || this.add(key)) * this.fields.length;
    this.cells.fill(0, start + cells.length, start + this.fields.length).set(cells, start);
  }

  private find(key: number): number {
    let slot = this.buckets[this.bucketOf(key)] as number;
    while (slot !== ABSENT && this.keys[slot] !== key) slot = this.links[slot] as number;
    return slot;
  }

  private add(key: number): number {
    if (this.size === this.capacity) this.evict();
    let slot = this.free;
    if (slot === ABSENT) slot = ++this.reach;
    else this.free = this.links[slot] as number;
    const bucket = this.bucketOf(key);
    this.keys[slot] = key;
    this.links[slot] = this.buckets[bucket] as number;
    this.buckets[bucket] = slot;
    this.size++;
    return slot;
  }

  private evict(): void {
    const changedAt = (slot: number) => this.cells[slot * this.fields.length] as number;
    let oldest = ABSENT;
    for (let step = 0; step < EVICTION_SAMPLE; step++) {
      this.hand = (this.hand % this.capacity) + 1;
      if (oldest === ABSENT || changedAt(this.hand) < changedAt(oldest)) oldest = this.hand;
    }
    this.onEviction?.(changedAt(oldest));
    this.delete(this.keys[oldest] as number);
    this.evictions++;
  }

  private bucketOf(key: number): number {
    let hash = Math.imul((key | 0) ^ SEED, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 15) ^ ((key / 2 ** 32) | 0), 0x85ebca6b);
    return (hash ^ (hash >>> 16)) & (this.buckets.length - 1);
  }
}
