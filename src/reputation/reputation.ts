import { assess } from './assess.js';
import type { Assessment, Call, Lesson } from './call.js';
import { type Dossier, dossierOf } from './dossier.js';
import { LatestCalls } from './latest-calls.js';
import { learn } from './learn.js';
import { Memory } from './memory.js';

/** The filter: it scores calls and learns from lessons, with no clock and no I/O. */
export class Reputation {
  readonly memory = new Memory();
  readonly latest = new LatestCalls();
  /** Each hears of every lesson once it is learned. `ours` is false for one that is not to be passed on. */
  readonly listeners: ((lesson: Lesson, ours: boolean) => void)[] = [];

  /** `outside` is another service's score for the call, from 0 to 100. */
  assess(call: Call, outside?: number): Assessment {
    return assess(this.memory, call, outside);
  }

  learn(lesson: Lesson, ours = true): void {
    learn(this.memory, lesson);
    this.latest.note(lesson);
    for (const listener of this.listeners) listener(lesson, ours);
  }

  about(number: string, at: number): Dossier {
    return dossierOf(this.memory, number, at);
  }
}
