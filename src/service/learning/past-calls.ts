// Learning from call records, so that each call counts once however often it is read.
import { textKey } from '../../reputation/keys.js';
import type { LearnedTables } from '../../reputation/memory.js';
import type { CallRecorder } from '../../screen/decision.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import { judgePastCall, learnTalkOf, type PastCallParts, pbxResultOf } from '../../screen/judge-past-call.js';
import { parseCallRef } from '../../screen/scoring.js';

const secondOf = ({ at }: { at: number }) => Math.floor(at / 1000);
/** What makes a row the same call in another export. */
const keyOf = (call: PastCall) => textKey(`${call.direction} ${secondOf(call)} ${call.caller} ${call.called}`);
const outcomeKeyOf = (call: PastCall) => textKey(JSON.stringify([pbxResultOf(call), call.report])) % 2 ** 20;

/** `changed` is a call that was learned, and whose row now says something else of its end. */
export function newsIn(memory: LearnedTables, call: PastCall): 'none' | 'changed' | 'new' {
  const learned = memory.records.get(keyOf(call));
  if (learned) return learned.outcome === outcomeKeyOf(call) ? 'none' : 'changed';
  const byVersion1 = call.row <= (memory.bookmarks.get(call.file)?.place ?? 0);
  return byVersion1 || call.at <= memory.bookmark('records').at ? 'none' : 'new';
}

export function noteLearned({ records }: LearnedTables, call: PastCall): void {
  records.set(keyOf(call), { at: call.at, outcome: outcomeKeyOf(call) });
  if (call.screened) records.set(textKey(call.screened.key), { at: call.at, outcome: 0 });
}

/** When the row began that was last joined to this screened call. */
export const joinedAt = ({ records }: LearnedTables, key: string) => records.get(textKey(key))?.at;

/** False if the row brought nothing new. */
export function learnPastCall(parts: PastCallParts, recorder: CallRecorder, call: PastCall): boolean {
  const { scoring } = parts;
  const { reputation } = scoring;
  const { memory } = reputation;
  const news = newsIn(memory, call);
  if (news === 'none') return false;
  const { screened } = call;
  const tell = (ref: number) => {
    scoring.tell(ref, pbxResultOf(call));
    if (call.report) scoring.report(ref, call.report);
  };

  const [live, own] = [parseCallRef(screened?.key), keyOf(call)];
  if (live !== undefined && scoring.recall(live)) tell(live);
  else {
    if (screened) recorder.recordTold(screened, pbxResultOf(call));
    const learnedLive = screened && screened.at >= memory.bookmark('since').at;
    reputation.learnFrom('records', () => {
      if (learnedLive) learnTalkOf(parts, call);
      else if (news === 'changed' && call.direction === 'inbound') tell(own);
      else judgePastCall(parts, call, own);
    });
    // Records must not push out the live calls that the PBX may yet tell of.
    const { table } = memory.observations;
    if (table.size > table.capacity / 2) table.delete(own);
  }
  noteLearned(memory, call);
  return true;
}
