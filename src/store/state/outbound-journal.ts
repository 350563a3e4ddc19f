// Keeps an OutboundMemory in a file, one note a line.
import { join } from 'node:path';
import type { Context } from '../../base/context.js';
import { Journal, type JournalKind } from '../../base/files/journal.js';
import { LinesFile } from '../../base/files/lines-file.js';
import type { Note, OutboundMemory } from './outbound-memory.js';

const OUTBOUND: JournalKind = {
  ...{ format: 'stirgate-outbound', version: 1, mode: 0o640, slack: 10_000, durable: true },
  part: 'outbound',
  effect: 'outbound calls will not be remembered after a restart',
  delays: { soonest: 500, apart: 500 },
};

const pathIn = (data: string) => join(data, 'outbound.jsonl');

function isNote(value: unknown): value is Note {
  if (!Array.isArray(value)) return false;
  const [kind, number, at] = value;
  return (kind === 'called' || kind === 'emergency') && typeof number === 'string' && Number.isFinite(at);
}

/** Resolves to the number of damaged lines. */
export function readOutbound(memory: OutboundMemory, source: LinesFile | string): Promise<number> {
  const file = typeof source === 'string' ? new LinesFile(pathIn(source), OUTBOUND) : source;
  return file.read((value) => isNote(value) && memory.note(...value) !== undefined);
}

/** Fills the memory from its file in `data`, and saves its later notes. */
export async function openOutboundJournal(data: string, memory: OutboundMemory, context: Context): Promise<Journal> {
  const unsaved: Note[] = [];
  function* values() {
    for (const kind of ['emergency', 'called'] as const) yield* memory.notes(kind, context.clock.now());
  }
  const read = (file: LinesFile) => readOutbound(memory, file);
  const write = (file: LinesFile) => file.save(unsaved.splice(0), { size: memory.calledNumbers, values });
  const journal = new Journal(pathIn(data), OUTBOUND, { read, write }, context);
  await journal.open();
  memory.onNote = (note) => {
    if (journal.state === 'open') unsaved.push(note);
    if (note[0] === 'emergency') void journal.save();
    else journal.saveSoon();
  };
  return journal;
}
