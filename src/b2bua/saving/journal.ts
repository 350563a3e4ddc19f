import type { Context } from '../../base/context.js';
import { Journal, type JournalKind } from '../../base/files/journal.js';
import type { LinesFile } from '../../base/files/lines-file.js';
import type { CallJournal } from '../calls/call-table.js';
import type { Bridge } from '../dialogs/bridge.js';
import { type SavedCall, saveCall, savedCall } from './saved-call.js';

const DIALOGS: JournalKind = {
  ...{ format: 'stirgate-dialogs', version: 1, mode: 0o600, slack: 100_000, durable: false },
  part: 'dialogs',
  effect: 'cannot save established calls; a restart would lose them',
  delays: { soonest: 100, apart: 100 },
  expendable: true,
};

/** A line for each change of an established call: `{id, ...call}`, or `{id}` alone once it has ended. */
export class DialogJournal implements CallJournal {
  readonly journal: Journal;
  /** The calls that were established when the last run ended. */
  saved: SavedCall[] = [];
  private readonly changes = new Set<Bridge>();
  private readonly written = new WeakSet<Bridge>();

  constructor(
    path: string,
    private readonly established: ReadonlySet<Bridge>,
    context: Context,
  ) {
    this.journal = new Journal(path, DIALOGS, this, context);
  }

  changed(bridge: Bridge): void {
    if (this.journal.state === 'open') this.changes.add(bridge);
    this.journal.saveSoon();
  }

  removed(bridge: Bridge): void {
    if (this.written.has(bridge)) this.changed(bridge);
    else this.changes.delete(bridge);
  }

  async read(file: LinesFile): Promise<number> {
    const calls = new Map<unknown, unknown>();
    const damaged = await file.read((value) => {
      const entry = value as { id?: unknown; call?: unknown } | null;
      if (entry?.call) calls.set(entry.id, entry);
      else calls.delete(entry?.id);
      return entry !== null;
    });
    this.saved = [...calls.values()].flatMap((entry) => savedCall.safeParse(entry).data ?? []);
    // Not every call may be taken over.
    file.rewriteNext();
    return damaged + calls.size - this.saved.length;
  }

  write(file: LinesFile): Promise<void> {
    const { established } = this;
    const changes = this.linesOf([...this.changes]);
    this.changes.clear();
    return file.save(changes, { size: established.size, values: () => this.linesOf([...established]) });
  }

  private *linesOf(bridges: Bridge[]): Iterable<unknown> {
    for (const bridge of bridges) {
      this.written.add(bridge);
      yield { id: bridge.caller.dialog.localTag, ...saveCall(bridge) };
    }
  }
}
