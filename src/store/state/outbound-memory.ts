export const CALLBACK_WINDOW = 30 * 60_000;
export const CALLED_MEMORY = 366 * 86_400_000;
/** Longer than any number; a URI beyond it is not remembered. */
const LONGEST_PARTY = 256;
const CAPACITY = 200_000;

/** `called`: the PBX called this number. `emergency`: this number placed an emergency call. */
export type NoteKind = 'called' | 'emergency';
export type Note = [kind: NoteKind, number: string, at: number];

/** Where notes go to outlive a restart. */
export interface Journal {
  readonly problem: string | undefined;
  append(note: Note): void;
  /** Writes the file again if it is gone. */
  restore(): Promise<void>;
  close(): Promise<void>;
}

/** The latest time for each number, least recent first. */
class RecentNumbers extends Map<string, number> {
  // A new iterator would step over every deleted entry again.
  private oldest: Iterator<string> | undefined;

  dropOldest(): void {
    this.oldest ??= this.keys();
    this.delete(this.oldest.next().value);
  }
}

/** What the PBX's own calls tell about later inbound ones. */
export class OutboundMemory {
  journal: Journal | undefined;
  evictions = 0;
  private readonly times = { called: new RecentNumbers(), emergency: new RecentNumbers() };

  constructor(private readonly capacity = CAPACITY) {}

  get calledNumbers(): number {
    return this.times.called.size;
  }

  /** Returns what was remembered. */
  note(kind: NoteKind, number: string, at: number): Note | undefined {
    if (number === '' || number.length > LONGEST_PARTY) return undefined;
    const times = this.times[kind];
    // The copy lets go of the SIP message that the number was sliced from.
    const copy = Buffer.from(number).toString();
    times.delete(copy);
    times.set(copy, at);
    if (times.size > this.capacity) {
      times.dropOldest();
      this.evictions++;
    }
    const note: Note = [kind, copy, at];
    this.journal?.append(note);
    return note;
  }

  awaitsCallback(number: string, at: number): boolean {
    const placed = this.times.emergency.get(number);
    // Either way, as the clock may have been set back since it was saved.
    return placed !== undefined && Math.abs(at - placed) <= CALLBACK_WINDOW;
  }

  lastCalled(number: string, at: number): number | undefined {
    const placed = this.times.called.get(number);
    return placed !== undefined && at - placed <= CALLED_MEMORY ? placed : undefined;
  }

  /** The notes of one kind that still count. */
  *notes(kind: NoteKind, now: number): Generator<Note> {
    const since = now - (kind === 'called' ? CALLED_MEMORY : CALLBACK_WINDOW);
    for (const [number, at] of this.times[kind]) if (at >= since) yield [kind, number, at];
  }
}
