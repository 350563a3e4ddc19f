// Records src/media/prompts/ with Debian's flite and sox: `node scripts/make-prompts.js [FOLDER]`.
// The voice is slt, which is part of CMU Flite and under its licence: free for any use.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const DIGITS = ['zero', 'one', 'two', 'three', 'four', 'five', 'six', 'seven', 'eight', 'nine'];
const PHRASES = {
  'to-be-connected': 'To be connected,',
  ...Object.fromEntries(DIGITS.map((word, digit) => [`press-${digit}`, `press ${word}.`])),
  goodbye: 'Sorry, your call cannot be connected. Goodbye.',
  reported: 'Thank you. The last call was reported as spam.',
  'nothing-to-report': 'There is no recent call to report.',
};
const VOICE = ['-voice', 'slt', '--setf', 'duration_stretch=1.15'];
const TRIM_START = ['silence', '1', '0.01', '0.3%'];
const EFFECTS = ['gain', '-6', 'highpass', '200', ...TRIM_START, 'reverse', ...TRIM_START, 'reverse', 'rate', '8000'];

const folder = process.argv[2] ?? fileURLToPath(new URL('../src/media/prompts', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'prompts-'));
const speech = join(scratch, 'speech.wav');
for (const [name, text] of Object.entries(PHRASES)) {
  execFileSync('flite', [...VOICE, '-t', text, '-o', speech]);
  // Without dither, so that each run gives the same bytes.
  execFileSync('sox', ['-D', speech, '-e', 'mu-law', join(folder, `${name}.wav`), ...EFFECTS, 'norm', '-6']);
}
rmSync(scratch, { recursive: true });
