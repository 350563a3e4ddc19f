// A call's facts are stored as what its summary does not already say, and without those that are false or absent.
import type { CallFacts } from '../../policy/facts.js';
import type { CallSummary } from './call-record.js';

type Summarized =
  'at' | 'trunk' | 'caller' | 'callerName' | 'called' | 'status' | 'reason' | 'verstat' | 'attest' | 'spc' | 'score';
/** Every key is required, so that a new fact cannot be forgotten here. */
type PackedFacts = { [Key in Exclude<keyof CallFacts, Summarized>]: CallFacts[Key] | undefined };

export function packFacts(facts: CallFacts): PackedFacts {
  return {
    fromDomain: facts.fromDomain,
    toDomain: facts.toDomain,
    provenDomain: facts.provenDomain,
    asserter: facts.asserter,
    verifiedName: facts.verifiedName,
    weCalledAt: facts.weCalledAt,
    anonymous: facts.anonymous || undefined,
    diverted: facts.diverted || undefined,
    replayed: facts.replayed || undefined,
    callBack: facts.callBack || undefined,
    retargeted: facts.retargeted || undefined,
    ownNumber: facts.ownNumber || undefined,
    otherCallers: facts.otherCallers,
    addressed: facts.addressed,
    headers: facts.headers,
    known: facts.known || undefined,
    reports: facts.reports || undefined,
    reportedByCalled: facts.reportedByCalled || undefined,
    views: facts.views,
    unaskable: facts.unaskable,
  };
}

export function unpackFacts(call: CallSummary, stored: unknown): CallFacts {
  const packed = stored as PackedFacts;
  return {
    at: call.at,
    trunk: call.trunk,
    caller: call.caller,
    callerName: call.callerName,
    called: call.called,
    status: call.status,
    reason: call.reason ?? undefined,
    verstat: call.verstat,
    attest: call.attest ?? undefined,
    spc: call.spc ?? undefined,
    fromDomain: packed.fromDomain ?? '',
    toDomain: packed.toDomain ?? '',
    provenDomain: packed.provenDomain,
    asserter: packed.asserter,
    verifiedName: packed.verifiedName,
    weCalledAt: packed.weCalledAt,
    anonymous: packed.anonymous ?? false,
    diverted: packed.diverted ?? false,
    replayed: packed.replayed ?? false,
    callBack: packed.callBack ?? false,
    retargeted: packed.retargeted ?? false,
    ownNumber: packed.ownNumber ?? false,
    otherCallers: packed.otherCallers,
    addressed: packed.addressed,
    headers: packed.headers,
    score: call.score ?? undefined,
    known: packed.known ?? false,
    reports: packed.reports ?? 0,
    reportedByCalled: packed.reportedByCalled ?? false,
    views: packed.views,
    unaskable: packed.unaskable,
  };
}
