import type { Context } from '../../base/context.js';
import { Journal, type JournalKind } from '../../base/files/journal.js';
import type { LinesFile } from '../../base/files/lines-file.js';
import type { CallJournal, CallTable, IvrCall } from '../calls/call-table.js';
import type { Bridge } from '../dialogs/bridge.js';
import { type SavedCall, type SavedLeg, saveCall, savedCall, savedLeg, saveLeg } from './saved-call.js';

const DIALOGS: JournalKind = {
  ...{ format: 'stirgate-dialogs', version: 1, mode: 0o600, slack: 100_000, durable: false },
  part: 'dialogs',
  effect: 'cannot save established calls; a restart would lose them',
  delays: { soonest: 100, apart: 100 },
  expendable: true,
};

type Saved = Bridge | IvrCall;

/**
 * A line for each change of an answered call: `{id, ...call}`, or `{id, atIvr}` for one that only stirgate has
 * answered, or `{id}` alone once it has ended.
 */
export class DialogJournal implements CallJournal {
  readonly journal: Journal;
  /** The calls that were established when the last run ended. */
  saved: SavedCall[] = [];
  /** The callers who were then listening to stirgate. */
  stranded: SavedLeg[] = [];
  private readonly changes = new Set<Saved>();
  private readonly written = new WeakSet<Saved>();

  constructor(
    path: string,
    private readonly calls: Pick<CallTable, 'established' | 'atIvr'>,
    context: Context,
  ) {
    this.journal = new Journal(path, DIALOGS, this, context);
  }

  changed(call: Saved): void {
    if (this.journal.state === 'open') this.changes.add(call);
    this.journal.saveSoon();
  }

  removed(call: Saved): void {
    if (this.written.has(call)) this.changed(call);
    else this.changes.delete(call);
  }

  async read(file: LinesFile): Promise<number> {
    const calls = new Map<unknown, { atIvr?: unknown }>();
    const damaged = await file.read((value) => {
      const entry = value as { id?: unknown; call?: unknown; atIvr?: unknown } | null;
      if (entry?.call || entry?.atIvr) calls.set(entry.id, entry);
      else calls.delete(entry?.id);
      return entry !== null;
    });
    this.saved = [...calls.values()].flatMap((entry) => savedCall.safeParse(entry).data ?? []);
    this.stranded = [...calls.values()].flatMap(({ atIvr }) => (atIvr ? (savedLeg.safeParse(atIvr).data ?? []) : []));
    // Not every call may be taken over.
    file.rewriteNext();
    return damaged + calls.size - this.saved.length - this.stranded.length;
  }

  write(file: LinesFile): Promise<void> {
    const { established, atIvr } = this.calls;
    const changes = this.linesOf([...this.changes]);
    this.changes.clear();
    return file.save(changes, {
      size: established.size + atIvr.size,
      values: () => this.linesOf([...atIvr, ...established]),
    });
  }

  private *linesOf(calls: Saved[]): Iterable<unknown> {
    for (const call of calls) {
      this.written.add(call);
      if (!('leg' in call)) yield { id: call.caller.dialog.localTag, ...saveCall(call) };
      else yield { id: call.leg.dialog.localTag, atIvr: this.calls.atIvr.has(call) ? saveLeg(call.leg) : undefined };
    }
  }
}
