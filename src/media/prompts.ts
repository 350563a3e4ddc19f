// What stirgate says. scripts/make-prompts.js makes the recordings.
import { readFileSync, statSync } from 'node:fs';
import { fileError, InputError } from '../base/input-error.js';
import { joined, type Sound, silence } from './audio/sound.js';
import { readWav } from './audio/wav.js';

export type Phrase = 'to-be-connected' | `press-${string}` | 'goodbye' | 'reported' | 'nothing-to-report';

/** The first moments after an answer are often lost on the way to the caller. */
const LEAD_IN = 400;
const BREATH = 150;
const LARGEST_FILE = 64 * 2 ** 20;

const recordings = new Map<Phrase, Sound>();

function recording(phrase: Phrase): Sound {
  const sound = recordings.get(phrase) ?? readPrompt(new URL(`prompts/${phrase}.wav`, import.meta.url));
  recordings.set(phrase, sound);
  return sound;
}

export function spoken(phrase: Phrase): Sound {
  return joined(silence(LEAD_IN), recording(phrase), silence(BREATH));
}

/** The operator's `own` recording can name only a digit that is fixed. A random one is spoken after it. */
export function promptFor(digit: string, { own, fixed }: { own: Sound | undefined; fixed: boolean }): Sound {
  if (own && fixed) return joined(silence(LEAD_IN), own);
  return joined(silence(LEAD_IN), own ?? recording('to-be-connected'), silence(BREATH), recording(`press-${digit}`));
}

/** Throws an InputError that names the file and the cause. */
export function readPrompt(path: string | URL): Sound {
  const file = String(path);
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= LARGEST_FILE) bytes = readFileSync(path);
  } catch (error) {
    throw fileError(file, error);
  }
  if (!bytes) throw new InputError(`a prompt may have ${LARGEST_FILE / 2 ** 20} MB at most`, { file });
  const reading = readWav(bytes);
  if (!reading.ok) throw new InputError(reading.cause, { file });
  return reading.sound;
}
