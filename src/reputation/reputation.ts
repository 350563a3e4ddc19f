import { assess } from './assess.js';
import { type Assessment, type CallEvent, type ScoredCall, VOUCHED_RANK } from './call.js';
import { type CallerRecord, callerRecordOf } from './caller-record.js';
import { relationshipOf } from './contacts.js';
import { partyKey } from './keys.js';
import { learn } from './learn.js';
import { LearnedTables } from './memory.js';

export type EventOrigin = 'calls' | 'records' | 'another-node';

/** The model: it scores calls and learns from events, with no clock and no I/O. */
export class Reputation {
  readonly memory = new LearnedTables();
  /** Each hears of every event once it is learned. */
  readonly listeners: ((event: CallEvent, origin: EventOrigin) => void)[] = [];
  private origin: EventOrigin = 'calls';

  /** `outside` is another service's score for the call, from 0 to 100. */
  assess(call: ScoredCall, outside?: number): Assessment {
    return assess(this.memory, call, outside);
  }

  learn(event: CallEvent, assessment?: Assessment): void {
    learn(this.memory, event, assessment);
    for (const listener of this.listeners) listener(event, this.origin);
  }

  /** All that `work` learns counts as coming from `origin`. */
  learnFrom(origin: EventOrigin, work: () => void): void {
    this.origin = origin;
    try {
      work();
    } finally {
      this.origin = 'calls';
    }
  }

  /** Whether its calls would be known, if they were vouched for. */
  mayBeKnown(number: string, at: number): boolean {
    return relationshipOf(this.memory.contacts.get(partyKey(number), at), VOUCHED_RANK, at) !== undefined;
  }

  about(number: string, at: number): CallerRecord {
    return callerRecordOf(this.memory, number, at);
  }
}
