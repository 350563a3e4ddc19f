import { ABSENT, KeyTable } from '../base/key-table.js';

/** `at` is when the row last changed, in Unix milliseconds. */
export type TableRow<Field extends string> = Record<Field | 'at', number>;

const EVICTION_SAMPLE = 16;

/** Rows of numbers under numeric keys, outside the JavaScript heap. A full table drops a row that has long been unchanged. */
export class Table<Field extends string = string> {
  evictions = 0;
  /** The keys written or deleted since their owner last emptied this. Nothing is noted until it is set. */
  changed: Set<number> | undefined;
  readonly fields: readonly (Field | 'at')[];
  private readonly slots: KeyTable;
  private readonly cells: Float64Array;
  /** The last slot that was looked at for eviction. */
  private cursor = 0;

  constructor(
    readonly name: string,
    /** Makes a row of zeros, with `at` first. Rows are saved in the order of its fields. */
    readonly blank: () => TableRow<Field>,
    readonly capacity: number,
    /** Hears the time of each row that is dropped to make room. */
    private readonly onEviction?: (at: number) => void,
  ) {
    this.fields = Object.keys(blank()) as Field[];
    this.slots = new KeyTable(capacity);
    this.cells = new Float64Array((capacity + 1) * this.fields.length);
  }

  get size(): number {
    return this.slots.size;
  }

  has(key: number): boolean {
    return this.slots.find(key) !== ABSENT;
  }

  /** A copy: a change to it counts once it is `set`. */
  get(key: number): TableRow<Field> | undefined {
    let cell = this.slots.find(key) * this.fields.length;
    if (cell === ABSENT) return undefined;
    const row = this.blank();
    for (const field of this.fields) row[field] = this.cells[cell++] as number;
    return row;
  }

  /** One field, at a fraction of the cost of a row. It is 0 where there is no row. */
  cell(key: number, field: Field | 'at'): number {
    return this.cells[this.slots.find(key) * this.fields.length + this.fields.indexOf(field)] as number;
  }

  set(key: number, row: TableRow<Field>): void {
    let cell = this.slotFor(key) * this.fields.length;
    for (const field of this.fields) this.cells[cell++] = row[field];
    this.changed?.add(key);
  }

  delete(key: number): boolean {
    const slot = this.slots.find(key);
    if (slot === ABSENT) return false;
    this.slots.remove(slot);
    this.changed?.add(key);
    return true;
  }

  /** Its rows are not noted in `changed`. */
  clear(): void {
    this.slots.clear();
    this.cursor = 0;
  }

  /** Those whose field is `value`, or from there up to `most`. */
  keysWhere(field: Field | 'at', value: number, most = value): number[] {
    const [width, column] = [this.fields.length, this.fields.indexOf(field)];
    const found: number[] = [];
    for (let slot = 1; slot <= this.slots.highestSlot; slot++) {
      const cell = this.cells[slot * width + column] as number;
      if (cell >= value && cell <= most) found.push(this.slots.keys[slot] as number);
    }
    return found.filter((key) => !Number.isNaN(key));
  }

  /** The table may change meanwhile. */
  *allKeys(): Generator<number> {
    for (let slot = 1; slot <= this.slots.highestSlot; slot++) {
      const key = this.slots.keys[slot] as number;
      if (!Number.isNaN(key)) yield key;
    }
  }

  /** The row's own cells, in the order of `fields`, for saving it. */
  cellsOf(key: number): Float64Array | undefined {
    const start = this.slots.find(key) * this.fields.length;
    return start === ABSENT ? undefined : this.cells.subarray(start, start + this.fields.length);
  }

  /** The fields that `cells` stops short of are 0. */
  setCells(key: number, cells: number[]): void {
    const start = this.slotFor(key) * this.fields.length;
    this.cells.fill(0, start + cells.length, start + this.fields.length).set(cells, start);
  }

  private slotFor(key: number): number {
    const slot = this.slots.find(key);
    if (slot === ABSENT && this.size === this.capacity) this.evict();
    return slot || this.slots.add(key);
  }

  private evict(): void {
    const changedAt = (slot: number) => this.cells[slot * this.fields.length] as number;
    let oldest = ABSENT;
    for (let step = 0; step < EVICTION_SAMPLE; step++) {
      this.cursor = (this.cursor % this.capacity) + 1;
      if (oldest === ABSENT || changedAt(this.cursor) < changedAt(oldest)) oldest = this.cursor;
    }
    this.onEviction?.(changedAt(oldest));
    this.delete(this.slots.keys[oldest] as number);
    this.evictions++;
  }
}
