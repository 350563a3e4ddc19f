/** One entry of a list, or one value of `caller` or `called`. `digits` has no `+`. */
export type ListEntry =
  /** `typed`: a second reading of the same entry. `partial`: too long for an extension, and yet not E.164. */
  | { kind: 'number'; digits: string; typed?: string; partial?: boolean; plus?: boolean }
  /** `digits` is matched against E.164 numbers, `local` against all others, such as extensions. */
  | { kind: 'prefix'; digits: string; local: string }
  | { kind: 'uri'; uri: string };

// A key is a tag followed by the digits, read as one number. The tag keeps leading zeros, and 16 digits fit a double.
const MOST_DIGITS = 15;
const [NUMBER, PREFIX, LOCAL_PREFIX] = [1, 2, 3];
// Growing one small table at a time never holds up a call.
const TABLES = 256;
const EMPTY = new Float64Array(1);
const NEVER = Number.POSITIVE_INFINITY;

/** Numbers and prefixes in hash tables outside the JavaScript heap. A look-up costs the same at any size. */
export class NumberSet {
  size = 0;
  private readonly tables: Float64Array[] = new Array(TABLES).fill(EMPTY);
  private readonly filled: number[] = new Array(TABLES).fill(0);
  /** URIs, and numbers too long for a key. */
  private readonly others = new Set<string>();
  /** Bit n is set if some prefix has n digits. */
  private prefixLengths = 0;
  /** Only of the keys and texts that expire. */
  private readonly ends = new Map<number | string, number>();
  private supposed: { party: string; held: boolean } | undefined;

  /** Of an entry that is added twice, the later end holds. */
  add(entry: ListEntry, expires = NEVER): void {
    if (this.store(entry, expires)) this.size++;
  }

  /** Runs `work` as if `party` were here, or were not: what an edit would do, before it is made. */
  supposing<T>(party: string, held: boolean, work: () => T): T {
    const before = this.supposed;
    this.supposed = { party, held };
    try {
      return work();
    } finally {
      this.supposed = before;
    }
  }

  /** `party` is a caller or called party in the form of `Parties`. With `at`, entries that have expired do not count. */
  has(party: string, at = 0): boolean {
    if (this.supposed?.party === party) return this.supposed.held;
    if (this.size === 0 || party === '') return false;
    const start = party.charCodeAt(0) === 43 ? 1 : 0;
    const length = party.length - start;
    let value = 0;
    let scale = 1;
    for (let count = 0; count <= length; count++) {
      const digit = count < length ? party.charCodeAt(start + count) - 48 : 0;
      if (digit < 0 || digit > 9) return this.holdsText(party.toLowerCase(), at);
      if (count > MOST_DIGITS) return this.holdsText(party.slice(start), at);
      if (this.prefixLengths & (1 << count) && this.holds((start ? PREFIX : LOCAL_PREFIX) * scale + value, at))
        return true;
      if (count === length) break;
      value = value * 10 + digit;
      scale *= 10;
    }
    return this.holds(NUMBER * scale + value, at);
  }

  /** Whether a prefix covers `party`, be it an entry itself or not. */
  hasPrefixOf(party: string): boolean {
    const [, plus, digits] = /^(\+?)(\d{1,15})$/.exec(party) ?? [];
    const holdsFirst = (count: number) =>
      this.holds(keyOf(plus ? PREFIX : LOCAL_PREFIX, digits?.slice(0, count) ?? ''), 0);
    return digits !== undefined && [...digits].some((_, index) => holdsFirst(index + 1));
  }

  private store(entry: ListEntry, expires: number): boolean {
    if (entry.kind === 'prefix') {
      const added = this.storePrefix(PREFIX, entry.digits, expires);
      return this.storePrefix(LOCAL_PREFIX, entry.local, expires) || added;
    }
    if (entry.kind === 'uri') return this.storeText(entry.uri, expires);
    const added = this.storeNumber(entry.digits, expires);
    if (entry.typed) this.storeNumber(entry.typed, expires);
    return added;
  }

  private storeNumber(digits: string, expires: number): boolean {
    return digits.length > MOST_DIGITS
      ? this.storeText(digits, expires)
      : this.storeKey(keyOf(NUMBER, digits), expires);
  }

  private storeText(text: string, expires: number): boolean {
    const before = this.others.size;
    // The copy lets go of the piece of file that the text was cut from.
    const copy = Buffer.from(text).toString();
    return this.noteEnd(copy, this.others.add(copy).size > before, expires);
  }

  private storePrefix(tag: number, digits: string, expires: number): boolean {
    if (digits.length > MOST_DIGITS) return false;
    this.prefixLengths |= 1 << digits.length;
    return this.storeKey(keyOf(tag, digits), expires);
  }

  private storeKey(key: number, expires: number): boolean {
    return this.noteEnd(key, this.insert(key), expires);
  }

  /** Returns `isNew`. */
  private noteEnd(key: number | string, isNew: boolean, expires: number): boolean {
    if (isNew ? expires !== NEVER : expires > (this.ends.get(key) ?? NEVER)) this.ends.set(key, expires);
    return isNew;
  }

  private holdsText(text: string, at: number): boolean {
    return this.others.has(text) && at < (this.ends.get(text) ?? NEVER);
  }

  private holds(key: number, at: number): boolean {
    const hash = hashOf(key);
    const table = this.tables[hash % TABLES] as Float64Array;
    return table[slotOf(table, key, hash)] === key && at < (this.ends.get(key) ?? NEVER);
  }

  private insert(key: number): boolean {
    const hash = hashOf(key);
    const which = hash % TABLES;
    let table = this.tables[which] as Float64Array;
    if (table[slotOf(table, key, hash)] === key) return false;
    const filled = (this.filled[which] as number) + 1;
    this.filled[which] = filled;
    if (filled * 2 > table.length) {
      table = grown(table);
      this.tables[which] = table;
    }
    table[slotOf(table, key, hash)] = key;
    return true;
  }
}

function keyOf(tag: number, digits: string): number {
  let key = tag;
  for (let at = 0; at < digits.length; at++) key = key * 10 + (digits.charCodeAt(at) - 48);
  return key;
}

function hashOf(key: number): number {
  let hash = Math.imul(key | 0, 0x9e3779b1) ^ Math.imul((key / 2 ** 32) | 0, 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  return (hash ^ (hash >>> 13)) & 0x3fffffff;
}

/** Where the key is, or the free slot where it belongs. A table is never more than half full. */
function slotOf(table: Float64Array, key: number, hash: number): number {
  const mask = table.length - 1;
  let slot = (hash >>> 8) & mask;
  while (table[slot] !== 0 && table[slot] !== key) slot = (slot + 1) & mask;
  return slot;
}

function grown(table: Float64Array): Float64Array {
  const larger = new Float64Array(Math.max(4, table.length * 2));
  for (const key of table) if (key !== 0) larger[slotOf(larger, key, hashOf(key))] = key;
  return larger;
}

export interface Warning {
  file: string;
  line: number | undefined;
  message: string;
}

export interface NumberList {
  /** Relative to the policies folder. */
  name: string;
  path: string;
  numbers: NumberSet;
  /** Distinct numbers and prefixes. */
  entries: number;
  /** The lines that were taken for a title or header. */
  headingLines: number[];
  /** The columns that were read; none in plain text. */
  columns: ListColumn[];
  /** Rows that hold no number at all, and the line of the first. */
  skipped: number;
  firstSkipped: number | undefined;
  warnings: Warning[];
  /** Changes when the file does. */
  stamp: string;
  /** It did not load, and stands here empty. */
  missing?: boolean;
  /** It is fetched, not read from the policies folder. Its numbers, and whether it is missing, change in place. */
  feed?: true;
}

export function missingList(name: string, path: string): NumberList {
  const nothing = { numbers: new NumberSet(), entries: 0, headingLines: [], columns: [], warnings: [] };
  return { ...nothing, skipped: 0, firstSkipped: undefined, name, path, stamp: '', missing: true };
}

export interface ListColumn {
  /** The first is 1. */
  column: number;
  /** Empty without a header. */
  name: string;
}
