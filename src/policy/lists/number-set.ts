/** One entry of a list, or one value of `caller` or `called`. `digits` has no `+`. */
export type Entry =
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

/** Numbers and prefixes in hash tables outside the JavaScript heap. A look-up costs the same at any size. */
export class NumberSet {
  size = 0;
  private readonly tables: Float64Array[] = new Array(TABLES).fill(EMPTY);
  private readonly filled: number[] = new Array(TABLES).fill(0);
  /** URIs, and numbers too long for a key. */
  private readonly others = new Set<string>();
  /** Bit n is set if some prefix has n digits. */
  private prefixLengths = 0;

  add(entry: Entry): void {
    if (this.store(entry)) this.size++;
  }

  /** `party` is a caller or called party in the form of `Parties`. */
  has(party: string): boolean {
    if (this.size === 0 || party === '') return false;
    const start = party.charCodeAt(0) === 43 ? 1 : 0;
    const length = party.length - start;
    let value = 0;
    let scale = 1;
    for (let count = 0; count <= length; count++) {
      const digit = count < length ? party.charCodeAt(start + count) - 48 : 0;
      if (digit < 0 || digit > 9) return this.others.has(party.toLowerCase());
      if (count > MOST_DIGITS) return this.others.has(party.slice(start));
      if (this.prefixLengths & (1 << count) && this.holds((start ? PREFIX : LOCAL_PREFIX) * scale + value)) return true;
      if (count === length) break;
      value = value * 10 + digit;
      scale *= 10;
    }
    return this.holds(NUMBER * scale + value);
  }

  private store(entry: Entry): boolean {
    if (entry.kind === 'prefix') {
      const added = this.storePrefix(PREFIX, entry.digits);
      return this.storePrefix(LOCAL_PREFIX, entry.local) || added;
    }
    if (entry.kind === 'uri') return this.storeText(entry.uri);
    const added = this.storeNumber(entry.digits);
    if (entry.typed) this.storeNumber(entry.typed);
    return added;
  }

  private storeNumber(digits: string): boolean {
    return digits.length > MOST_DIGITS ? this.storeText(digits) : this.insert(keyOf(NUMBER, digits));
  }

  private storeText(text: string): boolean {
    const before = this.others.size;
    // The copy lets go of the piece of file that the text was cut from.
    return this.others.add(Buffer.from(text).toString()).size > before;
  }

  private storePrefix(tag: number, digits: string): boolean {
    if (digits.length > MOST_DIGITS) return false;
    this.prefixLengths |= 1 << digits.length;
    return this.insert(keyOf(tag, digits));
  }

  private holds(key: number): boolean {
    const hash = hashOf(key);
    const table = this.tables[hash % TABLES] as Float64Array;
    return table[slotOf(table, key, hash)] === key;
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
