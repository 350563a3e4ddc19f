import { BoundedMap } from '../../base/bounded-map.js';

export const CALLBACK_WINDOW = 30 * 60_000;
export const CALLED_MEMORY = 366 * 86_400_000;
/** Longer than any number; a URI beyond it is not remembered. */
const LONGEST_PARTY = 256;
const CAPACITY = 200_000;

/** `called`: the PBX called this number. `emergency`: this number placed an emergency call. */
export type NoteKind = 'called' | 'emergency';
export type Note = [kind: NoteKind, number: string, at: number];

/** What the PBX's own calls tell about later inbound ones. */
export class OutboundMemory {
  onNote: ((note: Note) => void) | undefined;
  evictions = 0;
  /** The latest time for each number. */
  private readonly times: Record<NoteKind, BoundedMap<string, number>>;

  constructor(capacity = CAPACITY) {
    const times = () => new BoundedMap<string, number>(capacity, () => this.evictions++);
    this.times = { called: times(), emergency: times() };
  }

  get calledNumbers(): number {
    return this.times.called.size;
  }

  /** Returns what was remembered. */
  note(kind: NoteKind, number: string, at: number): Note | undefined {
    if (number === '' || number.length > LONGEST_PARTY) return undefined;
    // The copy lets go of the SIP message that the number was sliced from.
    const copy = Buffer.from(number).toString();
    this.times[kind].set(copy, at);
    const note: Note = [kind, copy, at];
    this.onNote?.(note);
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
