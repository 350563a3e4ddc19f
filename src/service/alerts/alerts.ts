import { hostname } from 'node:os';
import type { Timer } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { type Finding, published } from '../../base/findings.js';
import { reportBug } from '../../base/log.js';
import type { CallLog } from '../../store/call-log/call-record.js';
import { digestOf, nextDigest } from './digest.js';
import { type Message, type Post, Webhook } from './webhook.js';

const LOOK_INTERVAL = 2000;

export interface AlertParts extends Context {
  post: Post;
  callLog: CallLog;
  consoleUrl: string | undefined;
}

/** Tells the webhook of errors and warnings as they come and go, and each morning of the stopped calls. */
export class Alerts {
  private readonly webhook: Webhook;
  private readonly changes = new FindingChanges();
  private digestDue: number;
  private timer: Timer;

  constructor(private readonly parts: AlertParts) {
    const { clock, log, post } = parts;
    this.webhook = new Webhook(post, clock, log);
    this.digestDue = nextDigest(clock.now());
    this.timer = clock.after(LOOK_INTERVAL, () => this.look());
    parts.findings.addCheck(() => {
      const { problem } = this.webhook;
      const fix = 'Check the address of alerts.webhook in stirgate.yaml, and that this machine may reach it.';
      const text = `Alerts do not arrive: ${problem}.`;
      return problem ? [{ id: 'webhook-failing', part: 'webhook', level: 'warning', text, fix }] : [];
    });
  }

  close(): void {
    this.timer.cancel();
    this.webhook.close();
  }

  private look(): void {
    const { clock, log, callLog, consoleUrl, findings } = this.parts;
    this.timer = clock.after(LOOK_INTERVAL, () => this.look());
    const now = clock.now();
    if (now >= this.digestDue) void digestOf(callLog, now, consoleUrl).then((digest) => this.send(digest));
    this.digestDue = nextDigest(now);
    try {
      for (const message of this.changes.since(findings.all(), clock.monotonic())) this.send(message);
    } catch (error) {
      reportBug(log, 'the findings', error);
    }
  }

  private send(message: Message): void {
    const host = hostname();
    this.webhook.send({ ...message, host, text: `stirgate on ${host}. ${message.text}` });
  }
}

// Turns the findings, as they stand from moment to moment, into news.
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
