const WIDTH = 30;
const REDRAW_INTERVAL = 100;
const ERASE_LINE = '\r\x1b[K';

/** A bar on one line of a terminal. Anywhere else it writes nothing. */
export class ProgressBar {
  private drawnAt: number | undefined;

  constructor(
    private readonly total: number,
    private readonly stream: Pick<NodeJS.WriteStream, 'isTTY' | 'write'> = process.stderr,
    private readonly unit = 'calls',
  ) {}

  show(done: number): void {
    const now = performance.now();
    if (!this.stream.isTTY || (this.drawnAt !== undefined && now - this.drawnAt < REDRAW_INTERVAL)) return;
    this.drawnAt = now;
    const share = Math.min(1, done / this.total);
    const bar = '#'.repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, '-');
    this.stream.write(`${ERASE_LINE}[${bar}] ${Math.floor(share * 100)}%  ${done} of ${this.total} ${this.unit}`);
  }

  /** Makes way for other output. */
  erase(): void {
    if (this.drawnAt !== undefined) this.stream.write(ERASE_LINE);
    this.drawnAt = undefined;
  }
}
