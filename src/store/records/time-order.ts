// An external merge sort, so that files of any length and order fit a small heap.
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../../base/input-error.js';
import type { PastCall } from '../../screen/judge-past-call.js';

const RUN = 40_000;
/** A merge holds one page of each run. */
const PAGE = 100;

/** Until `endFile` gives the key, a call's `file` is the index of its source. */
interface Source {
  key: number;
  first?: PastCall;
  last?: PastCall;
  /** -1 where the newest call is written first: calls of one instant must keep their true order. */
  step?: number;
}
type Page = { position: number; length: number };

export class TimeOrder {
  private calls: PastCall[] = [];
  private source: Source = { key: 0 };
  private readonly sources = [this.source];
  private readonly runs: Page[][] = [];
  private folder: string | undefined;
  private handle: number | undefined;
  private written = 0;

  constructor(private readonly runLength = RUN) {}

  /** Takes the object over. */
  add(call: PastCall): void {
    if (this.calls.length >= this.runLength) this.spill();
    call.file = this.sources.length - 1;
    this.calls.push(call);
    this.source.first ??= call;
    this.source.last = call;
  }

  /** The calls that were added since the last time get `key` as their `file`. */
  endFile(key: number): void {
    this.fixStep();
    this.source.key = key;
    this.source = { key: 0 };
    this.sources.push(this.source);
  }

  *sorted(): Generator<PastCall> {
    const rests = [...this.runs.map((run) => this.read(run)), this.calls.sort(this.compare).values()];
    // The next call of each run, the earliest last.
    const heads: { call: PastCall; rest: Iterator<PastCall> }[] = [];
    const advance = (rest: Iterator<PastCall>) => {
      const { done, value: call } = rest.next();
      if (!done) heads.splice(heads.findLastIndex((head) => this.compare(head.call, call) > 0) + 1, 0, { call, rest });
    };
    rests.forEach(advance);
    for (let head = heads.pop(); head; head = heads.pop()) {
      yield { ...head.call, file: this.sources[head.call.file]?.key ?? 0 };
      advance(head.rest);
    }
  }

  close(): void {
    if (this.handle !== undefined) closeSync(this.handle);
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
    this.handle = this.folder = undefined;
  }

  private readonly compare = (a: PastCall, b: PastCall) =>
    a.at - b.at || a.file - b.file || (a.row - b.row) * (this.sources[a.file]?.step ?? 1);

  /** It must not change once a run is sorted by it. */
  private fixStep(): void {
    const { first, last } = this.source;
    if (first && last) this.source.step ??= first.at > last.at ? -1 : 1;
  }

  private spill(): void {
    this.fixStep();
    this.calls.sort(this.compare);
    const run: Page[] = [];
    try {
      this.handle ??= this.open();
      for (let start = 0; start < this.calls.length; start += PAGE) {
        const bytes = Buffer.from(JSON.stringify(this.calls.slice(start, start + PAGE)));
        writeFileSync(this.handle, bytes);
        run.push({ position: this.written, length: bytes.length });
        this.written += bytes.length;
      }
    } catch (error) {
      throw fileError(tmpdir(), error);
    }
    this.runs.push(run);
    this.calls = [];
  }

  private open(): number {
    this.folder = mkdtempSync(join(tmpdir(), 'stirgate-records-'));
    const file = join(this.folder, 'runs');
    const handle = openSync(file, 'w+', 0o600);
    // Without a name, it leaves nobody's calls behind if the process is killed.
    rmSync(file);
    return handle;
  }

  private *read(run: Page[]): Generator<PastCall> {
    for (const { position, length } of run) {
      const bytes = Buffer.allocUnsafe(length);
      readSync(this.handle as number, bytes, 0, length, position);
      yield* JSON.parse(bytes.toString()) as PastCall[];
    }
  }
}
