// What nodes of version 1 put into the Redis stream, as today's events. Each lesson carried its whole call.
import type { CallEvent, ReportKind, ScoredCall } from '../../reputation/call.js';
import { textKey } from '../../reputation/keys.js';

type Lesson =
  | { type: 'arrived' | 'reached'; call: ScoredCall }
  | { type: 'ended'; call: ScoredCall; ending: number | 'unanswered' | 'unseen' | 'no-such-number' }
  | { type: 'challenged'; call: ScoredCall; result: 'passed' | 'failed'; remember?: number }
  | { type: 'reported'; at: number; number: string; as: ReportKind; by: string; call?: ScoredCall }
  | { type: 'dialled'; at: number; caller: string; called: string }
  | { type: 'erased'; number: string };

const refOf = ({ at, caller, called }: ScoredCall) => textKey(`lesson ${at} ${caller} ${called}`);

export function eventsOfVersion1(lessons: unknown[]): CallEvent[] {
  return (lessons as Lesson[]).flatMap((lesson): CallEvent[] => {
    if (lesson.type === 'erased') return [lesson];
    if (lesson.type === 'dialled') return [{ ...lesson, answered: true }];
    if (lesson.type === 'reported') {
      const { at, as, by, number, call } = lesson;
      return [{ type: 'report', at, as, by, number, ref: call && refOf(call), vouching: call?.vouching }];
    }
    const ref = refOf(lesson.call);
    const outcome = { type: 'outcome', ref, told: false } as const;
    if (lesson.type === 'challenged') return [{ ...outcome, challenge: lesson.result, remember: lesson.remember }];
    if (lesson.type !== 'ended') return lesson.type === 'arrived' ? [{ type: 'arrival', ref, call: lesson.call }] : [];
    const { ending, call } = lesson;
    if (typeof ending !== 'number') return [{ ...outcome, response: ending }];
    // Version 1 took every answered call for a talk, and those whom it knew stay known.
    const talked = { type: 'talked', at: call.at, number: call.caller, vouching: call.vouching, talk: ending } as const;
    return [{ ...outcome, response: 'answered', duration: ending }, ...(call.caller ? [talked] : [])];
  });
}
