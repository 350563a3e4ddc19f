/** A Map that makes room by dropping the keys that were set longest ago. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  constructor(
    private readonly capacity: number,
    private readonly onEviction?: (value: Value) => void,
  ) {
    super();
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    if (this.size >= this.capacity) this.evict();
    return super.set(key, value);
  }

  /** A thousandth goes at once, because each new iterator steps over all the deleted entries again. */
  private evict(): void {
    let count = Math.ceil(this.capacity / 1000);
    for (const [key, value] of this) {
      this.delete(key);
      this.onEviction?.(value);
      if (--count === 0) return;
    }
  }
}
