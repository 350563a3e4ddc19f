// Turns the findings, as they stand from moment to moment, into news.
import { type Finding, published } from '../../base/findings.js';
import type { Message } from './webhook.js';

const MINUTE = 60_000;
const LONGEST_HOLD = 60 * MINUTE;

interface Told {
  finding: Finding;
  state: 'active' | 'cleared';
  lastSeen: number;
  /** How long it must stay away before it is called cleared. This grows for one that comes and goes. */
  hold: number;
}

export class FindingChanges {
  private readonly told = new Map<string, Told>();

  /** `now` is monotonic. */
  *since(findings: Finding[], now: number): Iterable<Message> {
    for (const finding of findings) {
      if (finding.level === 'note' || finding.part === 'webhook') continue;
      const key = `${finding.id} ${finding.part}`;
      const last = this.told.get(key);
      if (last?.state === 'active' && (last.finding.level === 'error' || finding.level === 'warning')) {
        last.lastSeen = now;
        continue;
      }
      const hold =
        last?.state === 'cleared' ? Math.min(Math.max(last.hold * 4, MINUTE), LONGEST_HOLD) : (last?.hold ?? 0);
      this.told.set(key, { finding, state: 'active', lastSeen: now, hold });
      const text = `${finding.level === 'error' ? 'Error' : 'Warning'}: ${finding.text}\nFix: ${finding.fix}`;
      yield { event: 'appeared', text, finding: published(finding) };
    }
    for (const [key, told] of this.told) {
      const away = now - told.lastSeen;
      if (told.state === 'active' && away > told.hold) {
        told.state = 'cleared';
        yield { event: 'cleared', text: `No longer so: ${told.finding.text}`, finding: published(told.finding) };
      } else if (away > told.hold + LONGEST_HOLD) this.told.delete(key);
    }
  }
}
