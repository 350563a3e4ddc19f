// A call's facts are stored as what its summary does not already say, and without those that are false or absent.
import { type CallFacts, NO_HISTORY, UNSCORED } from '../../policy/facts.js';
import type { CallSummary } from './call-record.js';

const SUMMARIZED = new Set('at trunk caller callerName called status reason verstat attest spc score'.split(' '));
const FLAGS = { anonymous: false, diverted: false, replayed: false, retargeted: false, ownNumber: false };
const UNSAID = { ...FLAGS, ...NO_HISTORY, ...UNSCORED, fromDomain: '', toDomain: '' };

export function packFacts(facts: CallFacts): object {
  const packed: Record<string, unknown> = {};
  for (const key in facts)
    if (facts[key as keyof CallFacts] && !SUMMARIZED.has(key)) packed[key] = facts[key as keyof CallFacts];
  return packed;
}

export function unpackFacts(call: CallSummary, stored: unknown): CallFacts {
  const { at, trunk, caller, callerName, called, status, verstat } = call;
  const optional = (['reason', 'attest', 'spc', 'score'] as const).map((key) => [key, call[key] ?? undefined]);
  return {
    ...UNSAID,
    ...(stored as object),
    at,
    trunk,
    caller,
    callerName,
    called,
    status,
    verstat,
    ...Object.fromEntries(optional),
  };
}
