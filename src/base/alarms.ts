// What is wrong with the service's own files and stores, for as long as it is wrong.
import type { Clock, Timer } from './clock.js';
import type { Log, LogFields } from './log.js';

/** What the operator supplies. `rules` stands for rules, lists and roots, which load together. */
export const FILE_PARTS = ['rules', 'emptied', 'signing', 'sip-tls', 'http-tls', 'token', 'prompt'] as const;
/** What stirgate writes. */
export const STORE_PARTS = [
  'lock',
  'snapshot',
  'trust',
  'dialogs',
  'outbound',
  'learned',
  'call-log',
  'audit',
  'redis',
  'feeds',
] as const;
export type AlarmPart = (typeof FILE_PARTS)[number] | (typeof STORE_PARTS)[number] | 'stale-feed';

export interface Alarm {
  kind: 'bad-file' | 'store-failing' | 'stale-feed';
  part: AlarmPart;
  /** Names the file or the server, and what is wrong with it. */
  cause: string;
  /** What that means until it is mended. */
  effect: string;
}

const REMINDER_INTERVAL = 3_600_000;

export class Alarms {
  private readonly byPart = new Map<AlarmPart, Alarm>();
  private readonly failures = new Map<AlarmPart, number>();

  constructor(private readonly log: Log) {}

  get standing(): Alarm[] {
    return [...this.byPart.values()];
  }

  stands(part: AlarmPart): boolean {
    return this.byPart.has(part);
  }

  failuresOf(part: AlarmPart): number {
    return this.failures.get(part) ?? 0;
  }

  /** Counts every failure, and logs one that differs from the last. */
  raise(part: AlarmPart, effect: string, cause: string, fields: LogFields = { problem: cause }): void {
    this.failures.set(part, this.failuresOf(part) + 1);
    const last = this.byPart.get(part);
    if (last?.cause === cause && last.effect === effect) return;
    const kind = part === 'stale-feed' ? part : FILE_PARTS.some((file) => file === part) ? 'bad-file' : 'store-failing';
    this.byPart.set(part, { kind, part, cause, effect });
    this.log.error(effect, { ...fields, alarm: part });
  }

  clear(part: AlarmPart, message = 'the cause of an alarm is mended', fields: LogFields = {}): void {
    if (this.byPart.delete(part)) this.log.info(message, { ...fields, alarm: part });
  }

  /** Repeats the standing alarms, so that the end of the log shows them. */
  remind(clock: Clock): { close(): Promise<void> } {
    const repeat = () => {
      for (const { part, effect, cause } of this.standing) this.log.error(effect, { problem: cause, alarm: part });
      timer = clock.after(REMINDER_INTERVAL, repeat);
    };
    let timer: Timer = clock.after(REMINDER_INTERVAL, repeat);
    return { close: async () => timer.cancel() };
  }
}
