/** A Clock that moves only when told to. */
export class FakeClock {
  #heap = [];
  #serial = 0;
  #start;
  #skew = 0;
  pending = 0;

  constructor(start = Date.UTC(2026, 0, 15, 12)) {
    this.time = start;
    this.#start = start;
  }

  now = () => this.time + this.#skew;

  monotonic = () => this.time - this.#start;

  /** Sets the wall clock forward or back, as NTP or an administrator would. Timers do not notice. */
  step(milliseconds) {
    this.#skew += milliseconds;
  }

  after = (delay, run) => {
    const timer = { due: this.time + Math.max(0, delay), serial: this.#serial++, run };
    this.#push(timer);
    this.pending++;
    return {
      cancel: () => {
        if (timer.run) this.pending--;
        timer.run = undefined;
      },
    };
  };

  /** Runs what falls due, in order, and lets promises settle after each timer. */
  async advance(milliseconds) {
    const end = this.time + milliseconds;
    await settle();
    while (this.#heap.length > 0 && this.#heap[0].due <= end) {
      const timer = this.#pop();
      const { run } = timer;
      if (!run) continue;
      timer.run = undefined;
      this.pending--;
      this.time = Math.max(this.time, timer.due);
      run();
      await settle();
    }
    this.time = end;
  }

  /** As after a long sleep: all that fell due runs late, and once. */
  leap(milliseconds) {
    this.time += milliseconds;
    return this.advance(0);
  }

  #push(timer) {
    const heap = this.#heap;
    let at = heap.push(timer) - 1;
    for (let parent = (at - 1) >> 1; at > 0 && earlier(timer, heap[parent]); parent = (at - 1) >> 1) {
      heap[at] = heap[parent];
      at = parent;
    }
    heap[at] = timer;
  }

  #pop() {
    const heap = this.#heap;
    const [first] = heap;
    const last = heap.pop();
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && earlier(heap[child + 1], heap[child])) child++;
      if (!earlier(heap[child], last)) break;
      heap[at] = heap[child];
      at = child;
    }
    if (heap.length > 0) heap[at] = last;
    return first;
  }
}

const earlier = (a, b) => a.due < b.due || (a.due === b.due && a.serial < b.serial);
const settle = () => new Promise((resolve) => setImmediate(resolve));
