// Request in, decision out: the one path that SIP, HTTP and the command line all take.

import type { Clock } from '../base/clock.js';
import { lacksCallerId, partiesOf } from '../identity/parties/parties.js';
import type { TrunkProfile } from '../identity/parties/trunk-profile.js';
import type { Parties, SchemeName } from '../identity/verdict.js';
import { withCarrierVerdict } from '../identity/verifying/carrier-verdict.js';
import { unverified, verifyMessage } from '../identity/verifying/verifier.js';
import type { CredentialSource } from '../pki/credential.js';
import type { ChallengeSkipReason } from '../policy/challenge-skip.js';
import { concurrencyKeys, concurrencyOf, LONGEST_UNHEARD } from '../policy/concurrency.js';
import { evaluate, evaluateVerdictOnly, rateQueries } from '../policy/evaluate.js';
import type { Concurrency, SignallingFacts } from '../policy/facts.js';
import { type CallFacts, factsOf, NO_HISTORY, signallingFactsOf } from '../policy/facts.js';
import type { Policies, RuleTrace, Ruling } from '../policy/model.js';
import { ruleScopeOf } from '../policy/scope.js';
import { SenderVerdicts } from '../policy/unproven-sender.js';
import type { SipMessage, SipRequest } from '../sip/message.js';
import { fromWire, unquote } from '../sip/syntax.js';
import { skipReasonOf, wantsChallenge } from './challengeable.js';
import { decisionOf } from './decide.js';
import type {
  CallScreen,
  ChallengeProvider,
  Decision,
  Explanation,
  MidCallVerdict,
  PolicyScope,
  Priority,
} from './decision.js';
import { historyOf, noteOutbound } from './history.js';
import { formatCallRef, newRef, type Scoring } from './scoring.js';
import type { CallMemory, OutsideScores } from './sources.js';

/** `other` serves a name that is no trunk's, such as the HTTP API's. */
export interface Trunks {
  named: ReadonlyMap<string, TrunkProfile>;
  other: TrunkProfile;
  /** The names of those in redirect mode. */
  redirecting?: ReadonlySet<string>;
}

export interface ScreenParts {
  clock: Clock;
  country: string | undefined;
  trunks: Trunks;
  credentials: CredentialSource;
  state: CallMemory;
  scoring: Scoring;
  lookup?: OutsideScores | undefined;
  /** The current snapshot. A call keeps the one that it began with. */
  policies(): Policies;
}

const NOBODY: Parties = {
  caller: '',
  otherCallers: [],
  called: '',
  addressed: undefined,
  maybeCalled: [],
  callerName: '',
  anonymous: false,
  fromDomain: '',
  toDomain: '',
};
/** A PASSporT covers only the initial request, so a copy in mid-dialog would wrongly fail as stale. */
const SIGNS_EACH_MESSAGE: readonly SchemeName[] = ['rfc4474', 'p-asserter'];

export class Screen implements CallScreen {
  constructor(private readonly parts: ScreenParts) {}

  screen(request: SipRequest, trunk: string, asker?: ChallengeProvider): Promise<Decision> {
    return this.decide(request, trunk, this.parts.clock.now(), undefined, asker);
  }

  /** Judges a request as `screen` would, but goes on past failed checks, and counts and remembers nothing. */
  async explain(
    request: SipRequest,
    { trunk = '', at = this.parts.clock.now() }: { trunk?: string | undefined; at?: number | undefined } = {},
  ): Promise<Explanation> {
    const trace: RuleTrace[] = [];
    return { ...(await this.decide(request, trunk, at, trace)), trace };
  }

  private async decide(
    request: SipRequest,
    name: string,
    at: number,
    trace: RuleTrace[] | undefined,
    asker?: ChallengeProvider,
  ): Promise<Decision> {
    const { clock, country, credentials, state, scoring } = this.parts;
    const steadyAt = clock.monotonic() + (trace ? at - clock.now() : 0);
    const dryRun = trace !== undefined;
    const policies = this.parts.policies();
    const trunk = this.profileOf(name);

    const parties = partiesOf(request, country, trunk);
    const scope = ruleScopeOf(policies, parties);
    const headers = namedHeaders(request, scope.headers);
    const signalling = signallingFactsOf(at, name, parties, { ownNumber: this.showsOurNumber(parties), headers });

    // Asked first, so that it runs beside the signature check.
    const outside = this.parts.lookup?.scoreOf(parties.caller, dryRun);
    const signed = await SenderVerdicts.verify(scope, name, async (settings) => {
      const verdict = await verifyMessage(request, { credentials, settings, at, country, trunk, explain: dryRun });
      return withCarrierVerdict(verdict, request, country, trunk);
    });
    const rates = rateQueries(policies, { spc: signed.spc, ...signalling });
    const own = dryRun ? undefined : newRef();
    const concurrent = this.countIn(signalling, own, scope.countsConcurrent);
    const history = await historyOf(state, parties, { at, steadyAt, marks: signed.marks, rates, dryRun });
    if (concurrent) history.facts.concurrent = await concurrent;
    const verdicts = signed.settled(history.replayed);

    const { facts: found, assessment } = scoring.score(
      factsOf(signalling, verdicts.worse, history.facts, verdicts.views),
      outside instanceof Promise ? await outside : outside,
    );
    const ref = own === undefined ? undefined : formatCallRef(scoring.noteArrival(assessment, own));
    const decided = (facts: CallFacts, ruling: Ruling) => {
      if (!dryRun) countHits(ruling, 1);
      if (own && ruling.action.type === 'reject') state.concurrent.end(own);
      return decisionOf(request, parties, verdicts.behind(ruling), facts, ruling, assessment, ref);
    };
    const first = evaluate(policies, found, history.counts, trace);
    if (!wantsChallenge(first)) return decided(found, first);

    const unasked = (unaskable: ChallengeSkipReason) => {
      if (!dryRun) countHits(first, -1);
      trace?.splice(0);
      const facts = { ...found, unaskable };
      return decided(facts, evaluate(policies, facts, history.counts, trace));
    };
    const asking = decided(found, first);
    const reason = skipReasonOf({
      request,
      redirects: this.parts.trunks.redirecting?.has(name) ?? false,
      asker,
      trace,
    });
    if (reason) return unasked(reason);
    return asker === 'stirgate' && first.action.type === 'challenge' ? { ...asking, unasked } : asking;
  }

  /** What the rules would read of another call like this one, if it came now. It counts and remembers nothing. */
  async again(call: CallFacts): Promise<{ facts: CallFacts; counts: number[] }> {
    const { clock, state, scoring, lookup } = this.parts;
    const [at, steadyAt] = [clock.now(), clock.monotonic()];
    const policies = this.parts.policies();
    const rates = rateQueries(policies, call);
    const concurrent = await this.countIn(call, undefined, ruleScopeOf(policies, call).countsConcurrent);
    const parties = { ...NOBODY, caller: call.caller, called: call.called };
    const history = await historyOf(state, parties, { at, steadyAt, marks: [], rates, dryRun: true });
    const { facts } = scoring.score(
      { ...call, ...history.facts, concurrent, at, replayed: false },
      await lookup?.scoreOf(call.caller, true),
    );
    return { facts, counts: history.counts };
  }

  priorityOf(request: SipRequest, trunk: string): Priority | undefined {
    const { clock, country, state, scoring } = this.parts;
    const at = clock.now();
    const parties = partiesOf(request, country, this.profileOf(trunk));
    const { caller, called, maybeCalled } = parties;
    if (!lacksCallerId(parties)) {
      if (scoring.reputation.mayBeKnown(caller, at)) return { kind: 'known', caller };
      const allowing = ruleScopeOf(this.parts.policies(), parties).allows.find(({ numbers }) =>
        numbers.has(caller, at),
      );
      if (allowing) return { kind: 'known', caller: allowing.numbers.hasPrefixOf(caller) ? undefined : caller };
    }
    const isCallBack = [called, ...maybeCalled].some((number) => state.awaitsCallback(number, at, clock.monotonic()));
    return isCallBack ? { kind: 'call-back', caller } : undefined;
  }

  failOpen(request: SipRequest, trunk: string, reason: string, detail: string): Decision {
    const verdict = unverified(reason, detail);
    let parties = NOBODY;
    try {
      parties = partiesOf(request, this.parts.country, this.profileOf(trunk));
    } catch {
      // Reading the parties may be what made screening fail, so go on without them.
    }
    // The PBX reads verstat where it always does.
    const { annotate } = ruleScopeOf(this.parts.policies(), { fromDomain: '', toDomain: parties.toDomain });
    const facts = factsOf(signallingFactsOf(this.parts.clock.now(), trunk, parties), verdict, NO_HISTORY);
    return decisionOf(request, parties, verdict, facts, { action: { type: 'annotate' }, annotate });
  }

  async inspect(message: SipMessage, call: PolicyScope): Promise<MidCallVerdict | undefined> {
    const { clock, country, credentials, state } = this.parts;
    const at = clock.now();
    const policies = this.parts.policies();
    const trunk = this.profileOf(call.trunk);
    const signed = await SenderVerdicts.verify(ruleScopeOf(policies, call), call.trunk, (all) => {
      const settings = { ...all, schemes: all.schemes.filter((scheme) => SIGNS_EACH_MESSAGE.includes(scheme)) };
      return verifyMessage(message, { credentials, settings, at, country, trunk });
    });
    if (signed.unsigned) return undefined;

    const { marks } = signed;
    const replayed =
      marks.length > 0 && (await state.exchange({ at, caller: '', called: '', marks, rates: [] })).replayed;
    const verdicts = signed.settled(replayed).whereSigned();
    const signalling = signallingFactsOf(at, call.trunk, {
      ...NOBODY,
      fromDomain: call.fromDomain,
      toDomain: call.toDomain,
    });
    const history = { ...NO_HISTORY, callBack: call.callBack ?? false };
    const ruling = evaluateVerdictOnly(policies, factsOf(signalling, verdicts.worse, history, verdicts.views));
    const verdict = verdicts.behind(ruling);
    const rejected = ruling.action.type === 'reject' && verdict.status !== 'no-identity';
    return rejected ? { verdict, rejection: verdict.rejection } : { verdict: verdicts.worse, rejection: undefined };
  }

  noteOutbound(request: SipRequest, emergency: boolean): void {
    const { clock, country, state, scoring } = this.parts;
    const at = clock.now();
    const { called } = noteOutbound(state, request, { at, steadyAt: clock.monotonic(), country, emergency });
    if (!emergency) scoring.noteOutbound(at, called, false);
  }

  noteOutboundAnswer(request: SipRequest): void {
    const { clock, country, scoring } = this.parts;
    scoring.noteOutbound(clock.now(), partiesOf(request, country).called, true);
  }

  /** A call counts from now on, even while no rule asks, as one may be added. Without a `ref` it is only supposed. */
  private countIn(call: SignallingFacts, ref: number | undefined, asked: boolean): Promise<Concurrency> | undefined {
    const { clock, state } = this.parts;
    const [keys, now] = [concurrencyKeys(call), clock.monotonic()];
    state.concurrent.expire(now);
    if (ref) state.concurrent.add(ref, keys, now + LONGEST_UNHEARD);
    if (!asked) return undefined;
    return Promise.resolve(state.countConcurrent(keys)).then((counts) =>
      concurrencyOf(ref ? counts : counts.map((count) => count + 1)),
    );
  }

  private profileOf(name: string): TrunkProfile {
    return this.parts.trunks.named.get(name) ?? this.parts.trunks.other;
  }

  private showsOurNumber({ caller, otherCallers }: Parties): boolean {
    for (const { numbers } of this.parts.trunks.named.values()) {
      if (numbers.has(caller) || otherCallers.some((other) => numbers.has(other))) return true;
    }
    return false;
  }
}

function countHits({ rule, wouldBeRule }: Ruling, step: number): void {
  if (rule) rule.tally.hits += step;
  if (wouldBeRule && wouldBeRule !== rule) wouldBeRule.tally.hits += step;
}

// They go into the call log with the other facts.
const MOST_LINES = 8;
const LONGEST_VALUE = 512;

/** The values of the headers that rules ask about. */
export function namedHeaders(request: SipRequest, keys: readonly string[]): SignallingFacts['headers'] {
  const present = keys.filter((key) => request.get(key) !== undefined);
  if (present.length === 0) return undefined;
  const read = (value: string) => fromWire(unquote(value)).slice(0, LONGEST_VALUE);
  return Object.fromEntries(present.map((key) => [key, request.all(key).slice(0, MOST_LINES).map(read)]));
}
