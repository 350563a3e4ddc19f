import type { Alarms } from '../../base/alarms.js';
import type { Clock, Timer } from '../../base/clock.js';
import { fileError, messageOf } from '../../base/input-error.js';
import { LinesFile, NewerFormat } from '../../base/lines-file.js';
import type { Log } from '../../base/log.js';
import type { CallJournal } from '../calls/call-table.js';
import type { Bridge } from '../dialogs/bridge.js';
import { type SavedCall, saveCall, savedCall } from './saved-call.js';

// A line for each change: `{id, ...call}`, or `{id}` alone once the call has ended.
const DIALOGS = { format: 'stirgate-dialogs', version: 1, mode: 0o600, slack: 100_000, durable: false };
const BATCH_INTERVAL = 100;
const RETRY_INTERVAL = 5000;

const idOf = (bridge: Bridge) => bridge.caller.dialog.localTag;

/** The calls that stood when the last run ended. Damaged lines, such as one cut off by a crash, are counted. */
export async function readJournal(file: string, log: Log): Promise<SavedCall[]> {
  const calls = new Map<unknown, unknown>();
  const take = (value: unknown) => {
    const entry = value as { id?: unknown; call?: unknown } | null;
    if (entry?.call) calls.set(entry.id, entry);
    else calls.delete(entry?.id);
    return entry !== null;
  };
  const unreadable = await new LinesFile(file, DIALOGS).read(take).catch((error) => {
    // The first save raises the alarm for a newer format.
    if (!(error instanceof NewerFormat)) log.warn('cannot read the saved calls', { file, cause: messageOf(error) });
    return 0;
  });
  const valid = [...calls.values()].flatMap((entry) => savedCall.safeParse(entry).data ?? []);
  const damaged = unreadable + calls.size - valid.length;
  if (damaged > 0) log.warn('skipped damaged lines of the saved calls', { file, damaged });
  return valid;
}

/** Saves answered calls in batches. A disk that fails costs no call; the whole file is written again when it can be. */
export class JournalFile implements CallJournal {
  private readonly dirty = new Set<Bridge>();
  private readonly written = new WeakSet<Bridge>();
  private readonly file: LinesFile;
  private timer: Timer | undefined;
  private writing: Promise<void> = Promise.resolve();
  private state: 'working' | 'failing' | 'closed' = 'working';

  constructor(
    path: string,
    private readonly standing: ReadonlySet<Bridge>,
    private readonly clock: Clock,
    private readonly alarms: Alarms,
  ) {
    this.file = new LinesFile(path, DIALOGS);
  }

  changed(bridge: Bridge): void {
    if (this.state === 'closed') return;
    this.dirty.add(bridge);
    this.timer ??= this.clock.after(
      this.state === 'failing' ? RETRY_INTERVAL : BATCH_INTERVAL,
      () => void this.flush(),
    );
  }

  removed(bridge: Bridge): void {
    if (this.written.has(bridge)) this.changed(bridge);
    else this.dirty.delete(bridge);
  }

  flush(): Promise<void> {
    this.timer?.cancel();
    this.timer = undefined;
    this.writing = this.writing.then(() => this.write());
    return this.writing;
  }

  /** Writes the file again if it is gone. */
  async restore(): Promise<void> {
    if (this.state === 'working' && (await this.file.isGone())) await this.flush();
  }

  async close(): Promise<void> {
    await this.flush();
    this.state = 'closed';
    this.timer?.cancel();
    await this.file.close();
  }

  private async write(): Promise<void> {
    if (this.state === 'closed') return;
    const { file, standing } = this;
    const batch = [...this.dirty];
    this.dirty.clear();
    try {
      await file.save(this.linesOf(batch), { size: standing.size, values: () => this.linesOf([...standing]) });
      this.alarms.clear('dialogs', 'saving standing calls again', { file: file.path });
      this.state = 'working';
    } catch (error) {
      const { message } = fileError(file.path, error);
      this.alarms.raise('dialogs', 'cannot save standing calls; a restart would lose them', message);
      this.state = 'failing';
      this.timer ??= this.clock.after(RETRY_INTERVAL, () => void this.flush());
    }
  }

  private *linesOf(bridges: readonly Bridge[]): Iterable<unknown> {
    for (const bridge of bridges) {
      this.written.add(bridge);
      yield { id: idOf(bridge), ...saveCall(bridge) };
    }
  }
}
