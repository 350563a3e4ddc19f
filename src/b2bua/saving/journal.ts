import { createReadStream } from 'node:fs';
import { type FileHandle, mkdir, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import type { Alarms } from '../../base/alarms.js';
import type { Clock, Timer } from '../../base/clock.js';
import { inodeOf } from '../../base/inode.js';
import { codeOf, fileError, messageOf } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
import type { CallJournal } from '../calls/call-table.js';
import type { Bridge } from '../dialogs/bridge.js';
import { type SavedCall, saveCall, savedCall } from './saved-call.js';

// A header line, then a line of JSON for each change: `{id, ...call}`, or `{id}` alone once the call has ended.
const FORMAT = 'stirgate-dialogs';
const VERSION = 1;
const BATCH_INTERVAL = 100;
const RETRY_INTERVAL = 5000;
const SLICE = 500;
/** The file is written anew once it holds this many lines more than twice the standing calls. */
const SLACK = 100_000;

const idOf = (bridge: Bridge) => bridge.caller.dialog.localTag;

/** The calls that stood when the last run ended. Damaged lines, such as one cut off by a crash, are counted. */
export async function readJournal(file: string, log: Log): Promise<SavedCall[]> {
  const calls = new Map<unknown, unknown>();
  let damaged = 0;
  try {
    for await (const line of createInterface({ input: createReadStream(file) })) {
      const entry = parseLine(line);
      if (isNewer(entry)) return [];
      if (!entry) damaged++;
      else if (entry.call) calls.set(entry.id, entry);
      else calls.delete(entry.id);
    }
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') log.warn('cannot read the saved calls', { file, cause: messageOf(error) });
  }
  const valid = [...calls.values()].flatMap((entry) => savedCall.safeParse(entry).data ?? []);
  damaged += calls.size - valid.length;
  if (damaged > 0) log.warn('skipped damaged lines of the saved calls', { file, damaged });
  return valid;
}

const isNewer = (header: ReturnType<typeof parseLine>) => header?.format === FORMAT && header.version !== VERSION;

/** Throws for a file that must not be replaced. */
async function checkReplaceable(file: string): Promise<void> {
  const handle = await open(file).catch((error) => (codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error)));
  const start = await handle?.read({ buffer: Buffer.alloc(4096) }).finally(() => handle.close());
  const header = parseLine(start?.buffer.toString('utf8', 0, start.bytesRead).split('\n')[0] ?? '');
  if (!isNewer(header)) return;
  const cure = 'run that version, or remove the file to forget its calls';
  throw new Error(`a newer stirgate wrote this file (format ${header?.version}); ${cure}`);
}

function parseLine(line: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(line) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Saves answered calls in batches. A disk that fails costs no call; the whole file is written again when it can be. */
export class JournalFile implements CallJournal {
  private readonly dirty = new Set<Bridge>();
  private readonly written = new WeakSet<Bridge>();
  private handle: FileHandle | undefined;
  private inode = 0;
  private lines = 0;
  private timer: Timer | undefined;
  private writing: Promise<void> = Promise.resolve();
  private state: 'working' | 'failing' | 'closed' = 'working';

  constructor(
    private readonly file: string,
    private readonly standing: ReadonlySet<Bridge>,
    private readonly clock: Clock,
    private readonly alarms: Alarms,
  ) {}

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
    if (this.state === 'working' && (await this.isGone())) await this.flush();
  }

  private async isGone(): Promise<boolean> {
    return (await inodeOf(this.file)) !== this.inode;
  }

  async close(): Promise<void> {
    await this.flush();
    this.state = 'closed';
    this.timer?.cancel();
    await this.handle?.close();
  }

  private async write(): Promise<void> {
    if (this.state === 'closed') return;
    const batch = [...this.dirty];
    this.dirty.clear();
    try {
      if (this.handle) await this.append(this.handle, batch);
      if (!this.handle || this.lines > 2 * this.standing.size + SLACK || (await this.isGone())) await this.rewrite();
      this.alarms.clear('dialogs', 'saving standing calls again', { file: this.file });
      this.state = 'working';
    } catch (error) {
      const { message } = fileError(this.file, error);
      this.alarms.raise('dialogs', 'cannot save standing calls; a restart would lose them', message);
      this.state = 'failing';
      await this.handle?.close().catch(() => {});
      this.handle = undefined;
      this.timer ??= this.clock.after(RETRY_INTERVAL, () => void this.flush());
    }
  }

  private async append(handle: FileHandle, bridges: readonly Bridge[]): Promise<void> {
    for (let start = 0; start < bridges.length; start += SLICE) {
      let text = '';
      for (const bridge of bridges.slice(start, start + SLICE)) {
        this.written.add(bridge);
        text += `${JSON.stringify({ id: idOf(bridge), ...saveCall(bridge) })}\n`;
      }
      await handle.writeFile(text);
    }
    this.lines += bridges.length;
  }

  private async rewrite(): Promise<void> {
    await mkdir(dirname(this.file), { recursive: true });
    await checkReplaceable(this.file);
    const next = await open(`${this.file}.new`, 'w', 0o600);
    try {
      await next.writeFile(`${JSON.stringify({ format: FORMAT, version: VERSION })}\n`);
      this.lines = 0;
      await this.append(next, [...this.standing]);
      await next.sync();
      this.inode = (await next.stat()).ino;
      await rename(`${this.file}.new`, this.file);
    } catch (error) {
      await next.close();
      throw error;
    }
    const old = this.handle;
    this.handle = next;
    await old?.close();
  }
}
