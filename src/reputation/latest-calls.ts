import type { Ending, Lesson, Sighting } from './call.js';
import { partyKey } from './keys.js';

export interface LatestCall {
  call: Sighting;
  ending: Ending | undefined;
}

const GENERATION = 1000;

/** Holds at least the last thousand keys, and at most twice as many. */
class Recent {
  private young = new Map<number, LatestCall>();
  private old = new Map<number, LatestCall>();

  get(party: string): LatestCall | undefined {
    return this.young.get(partyKey(party)) ?? this.old.get(partyKey(party));
  }

  set(party: string, latest: LatestCall): void {
    if (this.young.size === GENERATION) [this.old, this.young] = [this.young, new Map()];
    this.young.set(partyKey(party), latest);
  }

  dropCallsFrom(caller: string): void {
    for (const calls of [this.young, this.old]) {
      for (const [key, { call }] of calls) if (partyKey(call.caller) === partyKey(caller)) calls.delete(key);
    }
  }
}

/** The last call that reached the PBX from each number and to each, for a report that names no call. Never saved. */
export class LatestCalls {
  readonly from = new Recent();
  readonly to = new Recent();

  note(lesson: Lesson): void {
    if (lesson.type === 'reached') {
      const latest = { call: lesson.call, ending: undefined };
      this.to.set(lesson.call.called, latest);
      if (lesson.call.caller) this.from.set(lesson.call.caller, latest);
    } else if (lesson.type === 'ended') {
      const { at, caller, called } = lesson.call;
      for (const latest of [this.from.get(caller), this.to.get(called)]) {
        if (latest?.call.at === at && latest.call.caller === caller) latest.ending = lesson.ending;
      }
    } else if (lesson.type === 'erased') for (const calls of [this.from, this.to]) calls.dropCallsFrom(lesson.number);
  }
}
