// stirgate.yaml is read only at the start, so an edit waits for a restart, which it may then stop.
import { statSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Finding } from '../../base/findings.js';
import { messageOf } from '../../base/input-error.js';
import { loadSettings, type Settings } from '../../settings/settings.js';

const id = 'restart-needed';

/** `validate` throws what would stop a start. The file is read again only when it has changed. */
export function settingsCheck(file: string, validate: (settings: Settings) => void): () => Finding[] {
  const read = () => {
    const settings = loadSettings(file);
    validate(settings);
    const { errorAt: _, ...values } = settings;
    return values as Record<string, unknown>;
  };
  const stampOf = () => {
    try {
      const { ino, size, ctimeMs } = statSync(file);
      return `${ino} ${size} ${ctimeMs}`;
    } catch {
      return 'unreadable';
    }
  };
  let stamp = stampOf();
  let running: Record<string, unknown> | undefined;
  let findings: Finding[] = [];
  try {
    running = read();
  } catch {
    // It was read a moment ago, so this is an edit, or another environment. The next change is compared with nothing.
  }

  function compare(): Finding[] {
    try {
      const values = read();
      const changed = Object.keys({ ...running, ...values }).filter(
        (key) => !isDeepStrictEqual(values[key], running?.[key]),
      );
      if (changed.length === 0) return [];
      const text = `${file} differs from what is running, under: ${changed.join(', ')}. It loads without a fault.`;
      return [{ id, level: 'warning', text, fix: 'Restart stirgate. Answered calls stay up.' }];
    } catch (error) {
      const text = `The settings have changed, and stirgate would not start with them: ${messageOf(error)}`;
      return [
        { id, level: 'warning', text, fix: 'Mend that before the next restart. "stirgate check" tests the file.' },
      ];
    }
  }

  return () => {
    const now = stampOf();
    if (now !== stamp) [stamp, findings] = [now, compare()];
    return findings;
  };
}
