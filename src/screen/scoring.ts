// Between a call's facts and the filter: its score, and what its outcome teaches. Live calls and call records both come here.
import { isNobody } from '../identity/parties/parties.js';
import type { Facts } from '../policy/facts.js';
import type { Assessment, Call, Ending, Opinion, Sighting, Vouching } from '../reputation/call.js';
import type { Reputation } from '../reputation/reputation.js';
import { detach } from '../sip/syntax.js';
import type { Action, Outcome } from './decision.js';

export interface ScoringOptions {
  /** Our numbers that no honest caller has. */
  traps: { has(number: string): boolean };
  /** For how long a passed challenge makes its caller known. */
  remember?: number | undefined;
}

/** RFC 8197. */
export const UNWANTED = 607;
export const NO_SUCH_NUMBER = [404, 410, 484, 604];
/** Nothing that is learned needs more of a party, and a lesson must stay small. */
const LONGEST_PARTY = 128;

function vouchingOf({ verstat, attest, replayed }: Facts): Vouching {
  if (verstat === 'TN-Validation-Failed') return 'failed';
  // A copied signature says nothing of who is calling now.
  if (verstat === 'No-TN-Validation' || replayed) return 'unsigned';
  return attest ?? 'A';
}

/** Undefined where the outcome is our own doing, or the PBX's fault. */
export function endingOf(
  action: Action['type'],
  { result, code, challenge }: Outcome,
): Ending | 'answered' | undefined {
  if (action === 'reject' || result === 'rejected') return undefined;
  if (action === 'challenge' && challenge?.result !== 'passed' && challenge?.result !== 'fax') return undefined;
  if (action === 'divert' || result === 'redirected' || result === 'queried') return 'unseen';
  if (result === 'answered') return result;
  if (NO_SUCH_NUMBER.includes(code)) return 'no-such-number';
  return code >= 500 && code < 600 ? undefined : 'unanswered';
}

export class Scoring {
  constructor(
    readonly reputation: Reputation,
    private readonly options: ScoringOptions,
  ) {}

  /** Changes nothing. `outside` is another service's score for the call, from 0 to 100. */
  score(call: Facts, outside?: number): { facts: Facts; assessment: Assessment } {
    const assessment = this.reputation.assess(this.callOf(call), outside);
    const { score, known, reports, reportedByCalled } = assessment;
    return { facts: { ...call, score, known, reports, reportedByCalled }, assessment };
  }

  arrived(call: Sighting): void {
    this.reputation.learn({ type: 'arrived', call });
  }

  /** At the final response. If `endingOf` says `answered`, `ended` is to follow. */
  settled(call: Sighting, action: Action['type'], outcome: Outcome): void {
    const { reputation } = this;
    const result = outcome.challenge?.result;
    // With no audio at all, a closed firewall is as likely as a robot.
    if (result === 'passed' || (result === 'failed' && outcome.challenge?.detail !== 'no-audio')) {
      reputation.learn({ type: 'challenged', call, result, remember: this.options.remember });
    }
    const ending = endingOf(action, outcome);
    if (ending === undefined) return;
    reputation.learn({ type: 'reached', call });
    if (ending !== 'answered') reputation.learn({ type: 'ended', call, ending });
    if (outcome.code === UNWANTED && outcome.result === 'failed') this.reported(call, undefined, 'spam');
  }

  ended(call: Sighting, duration: number): void {
    this.reputation.learn({ type: 'ended', call, ending: duration });
  }

  /** By the called number, as the call ends, unless `by` and `at` say otherwise. */
  reported(call: Sighting, ending: Ending | undefined, as: Opinion, by = call.called, at = endOf(call, ending)): void {
    this.reputation.learn({ type: 'reported', at, number: call.caller, as, by, call, ending });
  }

  dialled(at: number, caller: string, called: string): void {
    this.reputation.learn({ type: 'dialled', at, caller: kept(caller), called: kept(called) });
  }

  private callOf(call: Facts): Call {
    const { traps } = this.options;
    const vouching = vouchingOf(call);
    return {
      at: call.at,
      caller: isNobody(call) ? '' : kept(call.caller),
      called: kept(call.called),
      vouching,
      signer: vouching === 'unsigned' ? undefined : call.spc?.toUpperCase(),
      ownNumber: call.ownNumber,
      trap: traps.has(call.called) || (call.addressed !== undefined && traps.has(call.addressed)),
    };
  }
}

const endOf = ({ at }: Sighting, ending: Ending | undefined) => at + (typeof ending === 'number' ? ending : 0);
/** Shorter strings are copies already; longer ones may be slices that hold on to a whole message. */
const kept = (party: string) => (party.length < 13 ? party : detach(party.slice(0, LONGEST_PARTY)));
