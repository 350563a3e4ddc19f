import { assess } from './assess.js';
import type { Assessment, Call, Lesson } from './call.js';
import { type Dossier, dossierOf } from './dossier.js';
import { LatestCalls } from './latest-calls.js';
import { learn } from './learn.js';
import { Memory } from './memory.js';

export type LessonSource = 'calls' | 'records' | 'another-node';

/** The filter: it scores calls and learns from lessons, with no clock and no I/O. */
export class Reputation {
  readonly memory = new Memory();
  readonly latest = new LatestCalls();
  /** Each hears of every lesson once it is learned. */
  readonly listeners: ((lesson: Lesson, source: LessonSource) => void)[] = [];
  private source: LessonSource = 'calls';

  /** `outside` is another service's score for the call, from 0 to 100. */
  assess(call: Call, outside?: number): Assessment {
    return assess(this.memory, call, outside);
  }

  learn(lesson: Lesson): void {
    learn(this.memory, lesson);
    if (this.source !== 'records') this.latest.note(lesson);
    for (const listener of this.listeners) listener(lesson, this.source);
  }

  /** All that `teach` teaches counts as coming from `source`. */
  learnFrom(source: LessonSource, teach: () => void): void {
    this.source = source;
    try {
      teach();
    } finally {
      this.source = 'calls';
    }
  }

  about(number: string, at: number): Dossier {
    return dossierOf(this.memory, number, at);
  }
}
