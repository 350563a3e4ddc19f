// All that is learned of one number, as the API shows it.
import { VOUCHED_RANK, VOUCHING, type VouchingLevel } from './call.js';
import { type Relationship, relationshipOf } from './contacts.js';
import { partyKey } from './keys.js';
import type { LearnedTables } from './memory.js';

/** Counts fade with time. `bad` calls were reported, went to a trap, were misdialled, or ended at once or at the menu. */
export interface CallsSeen {
  calls: number;
  bad: number;
  last: number;
}

export interface CallerRecord {
  number: string;
  /** Why it is known, and how well a call must be vouched for to count as its own. */
  known: Relationship | null;
  vouching: VouchingLevel | null;
  /** Reporters, and those of them whose report also counts against its vouched calls. */
  reports: number;
  vouchedReports: number;
  reportedAt: number | null;
  wantedAt: number | null;
  weCalledAt: number | null;
  talkedAt: number | null;
  passUntil: number | null;
  vouchedCalls: CallsSeen | null;
  otherCalls: CallsSeen | null;
}

export function callerRecordOf({ contacts, callers }: LearnedTables, number: string, at: number): CallerRecord {
  const key = partyKey(number);
  const contact = contacts.get(key, at);
  // Asked as of time 0, a row is not aged, and so keeps its own time.
  const [vouched, other] = [callers.get(key, true, 0), callers.get(key, false, 0)];
  const seen = (isVouched: boolean, last: number | undefined): CallsSeen | null => {
    const source = callers.get(key, isVouched, at);
    return source && last ? { calls: Math.round(source.calls), bad: Math.round(source.bad), last } : null;
  };
  const rank = contact?.rank || vouched?.rank || other?.rank || 0;
  // A number that was marked as wanted may have yet to call.
  const known = relationshipOf(contact, (contact?.wantedAt ? contact.rank : rank) || VOUCHED_RANK, at);
  return {
    number,
    known: known ?? null,
    vouching: VOUCHING[(known ? (contact?.rank ?? 0) : rank) - 1] ?? null,
    reports: contact?.reports ?? 0,
    vouchedReports: contact?.vouchedReports ?? 0,
    reportedAt: (contact?.reports && contact.reportedAt) || null,
    wantedAt: contact?.wantedAt || null,
    weCalledAt: Math.max(contact?.dialledAt ?? 0, contact?.triedAt ?? 0) || null,
    talkedAt:
      Math.max(contact?.talks ? contact.talkedAt : 0, contact?.earlierLongCallAt ? contact.longCallAt : 0) || null,
    passUntil: contact?.passUntil || null,
    vouchedCalls: seen(true, vouched?.at),
    otherCalls: seen(false, other?.at),
  };
}
