const RENEW_AFTER = 32;

/**
 * A Map for entries that come and go quickly. Each table that a V8 Map outgrows keeps its entries and points to its
 * successor, so once one of them is old, everything that passes through the Map survives until a full collection.
 * Starting a new Map now and then breaks that chain.
 */
export class ChurnMap<Key, Value> {
  private entries = new Map<Key, Value>();
  private deletions = 0;

  get size(): number {
    return this.entries.size;
  }

  get(key: Key): Value | undefined {
    return this.entries.get(key);
  }

  has(key: Key): boolean {
    return this.entries.has(key);
  }

  set(key: Key, value: Value): void {
    this.entries.set(key, value);
  }

  delete(key: Key): void {
    this.entries.delete(key);
    if (++this.deletions < RENEW_AFTER + this.entries.size) return;
    this.deletions = 0;
    this.entries = new Map(this.entries);
  }

  /** Copy them before deleting any. */
  values(): IterableIterator<Value> {
    return this.entries.values();
  }
}
