// The one list of what is wrong. The console, `doctor`, the webhook, the metrics and /readyz only filter it.
import type { Clock, Timer } from './clock.js';
import type { Log, LogFields } from './log.js';

export interface Finding {
  id: string;
  /** An error means that calls are being lost or wrongly failed now. */
  level: 'error' | 'warning' | 'note';
  text: string;
  fix: string;
  /** Which file, store or trunk it is about. It tells apart the findings of one id, and is not published. */
  part?: string;
  /** Why /readyz should send new calls to another node meanwhile. */
  unready?: string | undefined;
}

/** What the operator supplies. `rules` stands for rules, lists and roots, which load together. */
export const FILE_PARTS = ['rules', 'emptied', 'signing', 'sip-tls', 'http-tls', 'token', 'prompt'] as const;
/** What stirgate writes. */
export const STORE_PARTS = [
  ...(['lock', 'snapshot', 'trust', 'dialogs', 'outbound', 'learned'] as const),
  ...(['call-log', 'audit', 'redis', 'feeds'] as const),
];
export type AlarmPart = (typeof FILE_PARTS)[number] | (typeof STORE_PARTS)[number] | 'stale-feed';

export interface Problem {
  /** Names the file or the server, and what is wrong with it. */
  cause: string;
  /** What that means until it is mended. */
  effect: string;
  fix: string;
  /** A warning unless it says otherwise. */
  level?: Finding['level'];
}

/** A finding that its owner raises and clears, and that the log shows too. */
export type Alarm = Finding & Problem & { part: AlarmPart };

const REMINDER_INTERVAL = 3_600_000;
const WORST_FIRST = ['error', 'warning', 'note'];

export const worstFirst = (findings: Finding[]) =>
  findings.toSorted((a, b) => WORST_FIRST.indexOf(a.level) - WORST_FIRST.indexOf(b.level));

export const published = ({ id, level, text, fix }: Finding): Finding => ({ id, level, text, fix });

export const sentence = (text: string) => text.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, '.');

export class Findings {
  private readonly raised = new Map<AlarmPart, Alarm>();
  private readonly failures = new Map<AlarmPart, number>();
  private readonly checks: (() => Iterable<Finding>)[] = [];

  constructor(private readonly log: Log) {}

  all(): Finding[] {
    return worstFirst([...this.checks.flatMap((check) => [...check()]), ...this.alarms]);
  }

  /** `check` runs each time that the list is read, so what it finds need not be cleared. */
  addCheck(check: () => Iterable<Finding>): void {
    this.checks.push(check);
  }

  get alarms(): Alarm[] {
    return [...this.raised.values()];
  }

  isRaised(part: AlarmPart): boolean {
    return this.raised.has(part);
  }

  failuresOf(part: AlarmPart): number {
    return this.failures.get(part) ?? 0;
  }

  /** Counts every failure, and logs one that differs from the last. */
  raise(part: AlarmPart, problem: Problem, fields: LogFields = { problem: problem.cause }): void {
    const { effect, cause, level = 'warning' } = problem;
    const text = `${sentence(effect)} ${cause}`;
    this.failures.set(part, this.failuresOf(part) + 1);
    if (this.raised.get(part)?.text === text) return;
    const id = part === 'stale-feed' ? part : FILE_PARTS.some((file) => file === part) ? 'bad-file' : 'store-failing';
    this.raised.set(part, { ...problem, id, level, text, part });
    this.log.error(effect, { ...fields, alarm: part });
  }

  clear(part: AlarmPart, message = 'the cause of an alarm is mended', fields: LogFields = {}): void {
    if (this.raised.delete(part)) this.log.info(message, { ...fields, alarm: part });
  }

  /** Repeats the alarms, so that the end of the log shows them. */
  remind(clock: Clock): { close(): Promise<void> } {
    const repeat = () => {
      for (const { part, effect, cause } of this.alarms) this.log.error(effect, { problem: cause, alarm: part });
      timer = clock.after(REMINDER_INTERVAL, repeat);
    };
    let timer: Timer = clock.after(REMINDER_INTERVAL, repeat);
    return { close: async () => timer.cancel() };
  }
}
