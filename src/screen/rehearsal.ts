// Puts past calls through the score and the rules, as live calls go, with the verdict taken from the record.
import { evaluate, rateQueries } from '../policy/evaluate.js';
import { type Facts, UNSCORED } from '../policy/facts.js';
import type { Policies } from '../policy/model.js';
import type { Ruling } from '../policy/ruling.js';
import type { Assessment } from '../reputation/call.js';
import type { OutboundCall, StateAnswer, StateQuery } from './memory.js';
import type { PastCall } from './past-call.js';
import { endingOf, type Scoring } from './scoring.js';

export type { PastCall };

export interface RehearsalParts {
  scoring: Scoring;
  policies: Policies;
  /** Its own, so that live rates are left alone. */
  state: { exchange(query: StateQuery): StateAnswer; noteOutbound(call: OutboundCall): unknown };
  /** For a record that names none. */
  trunk: string;
  isOurs(number: string): boolean;
}

/** Takes calls in order of time. An inbound one is judged first, and then its outcome is learned. */
export function rehearse(
  parts: RehearsalParts,
  call: PastCall,
): { assessment: Assessment; ruling: Ruling } | undefined {
  const { scoring, policies, state } = parts;
  const { at, caller, called, outcome, duration, report } = call;
  if (call.direction === 'outbound') {
    state.noteOutbound({ at, caller, called, emergency: false });
    scoring.dialled(at, caller, called);
    return undefined;
  }
  const found = factsOfRecord(parts, call);
  const history = state.exchange({ at, caller, called, marks: [], rates: rateQueries(policies, found) });
  found.weCalledAt = history.lastCalledAt;
  const { facts, assessment } = scoring.score(found);
  const ruling = evaluate(policies, facts, history.counts);

  const { sighting } = assessment;
  const action = ruling.action.type === 'reject' ? 'reject' : (call.action ?? 'annotate');
  scoring.arrived(sighting);
  scoring.settled(sighting, action, outcome);
  const settled = endingOf(action, outcome);
  if (settled === 'answered' && duration !== undefined) scoring.ended(sighting, duration);
  // Nobody would have heard a rejected call, but somebody may have missed it.
  if (report === 'wanted' || (report && ruling.action.type !== 'reject')) {
    scoring.reported(sighting, settled === 'answered' ? duration : settled, report);
  }
  return { assessment, ruling };
}

function factsOfRecord({ trunk, isOurs }: RehearsalParts, call: PastCall): Facts {
  const {
    at,
    caller,
    callerName,
    called,
    anonymous,
    reason,
    status = 'no-identity',
    verstat = 'No-TN-Validation',
  } = call;
  return {
    at,
    trunk: call.trunk ?? trunk,
    caller,
    otherCallers: undefined,
    callerName,
    ownNumber: isOurs(caller),
    called,
    addressed: undefined,
    anonymous,
    fromDomain: '',
    toDomain: '',
    headers: undefined,
    status,
    reason,
    verstat,
    attest: call.attest,
    spc: call.spc,
    provenDomain: undefined,
    asserter: undefined,
    verifiedName: undefined,
    diverted: false,
    retargeted: false,
    replayed: false,
    weCalledAt: undefined,
    callBack: false,
    ...UNSCORED,
  };
}
