// Background work takes turns, one piece in each pass of the event loop, so that calls are served in between.

const SLICE_MS = 3;
const URGENT_TURNS_IN_A_ROW = 8;
const LONG_BACKLOG = 1024;

const urgent: (() => void)[] = [];
const ordinary: (() => void)[] = [];
let streak = 0;

function wakeOne(): void {
  const isUrgent = urgent.length > 0 && (streak < URGENT_TURNS_IN_A_ROW || ordinary.length === 0);
  streak = isUrgent ? streak + 1 : 0;
  (isUrgent ? urgent : ordinary).shift()?.();
  if (urgent.length + ordinary.length > 0) setImmediate(wakeOne);
}

function turnIn(queue: (() => void)[]): Promise<void> {
  if (urgent.length + ordinary.length === 0) setImmediate(wakeOne);
  return new Promise((resolve) => queue.push(resolve));
}

/** Resolves in a pass of the event loop that no other background work has. */
export const nextTurn = () => turnIn(ordinary);

/** The same, ahead of the queue: for work that runs against a deadline. */
export const urgentTurn = () => turnIn(urgent);

/** Whether so much waits that work which brings more should not go ahead of it. */
export const isBacklogged = () => ordinary.length >= LONG_BACKLOG;

/** Cuts long work into slices: `if (slice.isOver) await slice.next()`. */
export class TimeSlice {
  private end = performance.now() + SLICE_MS;

  get isOver(): boolean {
    return performance.now() > this.end;
  }

  async next(turn: Promise<unknown> = new Promise(setImmediate)): Promise<void> {
    await turn;
    this.end = performance.now() + SLICE_MS;
  }
}

/** For long work that yields often, and that a call may be waiting for. */
export async function inSlices<T>(work: Generator<void, T>): Promise<T> {
  const slice = new TimeSlice();
  await slice.next(urgentTurn());
  for (let step = work.next(); ; step = work.next()) {
    if (step.done) return step.value;
    if (slice.isOver) await slice.next(urgentTurn());
  }
}
