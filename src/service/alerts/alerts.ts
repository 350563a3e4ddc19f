import { hostname } from 'node:os';
import type { Timer } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { reportBug } from '../../base/log.js';
import type { CallLog } from '../../store/call-log/call-record.js';
import { FindingChanges } from './changes.js';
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
