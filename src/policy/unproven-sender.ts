// Anyone can put a domain into From, so its `from/` file must gain a caller nothing until that domain is proven.
// So the call is judged with the file and without it, and the stricter result stands: `BothWays` does that for the
// verdict, where the file has its own `freshness` or `schemes`, and `judgeBothWays` for the rules.
import type { ReplayMark, Verdict, VerifySettings } from '../identity/verdict.js';
import { asReplayed } from '../identity/verifying/verifier.js';
import { type CallFacts, type VerdictFacts, verdictFactsOf } from './facts.js';
import type { RuleFile, RuleTrace } from './model.js';
import { PASS, type RuleChoice, type RuleResult, type Ruling, SEVERITY } from './model.js';
import { isWithin, type RuleScope } from './scope.js';

const BADNESS = { verified: 0, 'no-identity': 1, 'bad-info': 2, 'bad-credential': 3, invalid: 3, stale: 3 };

/** Whether a `from/` file may loosen as well as tighten. From can be forged; a trunk or a signature cannot. */
export function senderFileApplies(file: RuleFile, trunk: string, proof: VerdictFacts | undefined): boolean {
  if (file.trunks.includes(trunk)) return true;
  return proof?.status === 'verified' && proof.provenDomain !== undefined && isWithin(proof.provenDomain, file.domain);
}

/** A call's verdict with its `from/` file and without. Nearly always the two are one object. */
export class SenderVerdicts {
  private constructor(
    private readonly sender: Verdict,
    private readonly baseline: Verdict,
    /** Whether a verdict proves the file's domain, so that the other one has no say. */
    private readonly proves: (verdict: Verdict) => boolean,
  ) {}

  static async verify(
    { sender, verify }: RuleScope,
    trunk: string,
    under: (settings: VerifySettings) => Promise<Verdict>,
  ) {
    const proves = (verdict?: Verdict) => sender !== undefined && senderFileApplies(sender.file, trunk, verdict);
    const own = await under(verify);
    const twice = sender?.verifiesDifferently && !proves();
    return new SenderVerdicts(own, twice ? await under(sender.baseline.verify) : own, proves);
  }

  get unsigned(): boolean {
    return this.sender.status === 'no-identity' && this.baseline.status === 'no-identity';
  }

  get worse(): Verdict {
    return BADNESS[this.sender.status] > BADNESS[this.baseline.status] ? this.sender : this.baseline;
  }

  get views(): CallFacts['views'] {
    const { sender, baseline } = this;
    return sender === baseline ? undefined : { sender: verdictFactsOf(sender), baseline: verdictFactsOf(baseline) };
  }

  /** The signer that the call counts for. */
  get spc(): string | undefined {
    const { sender, baseline } = this.settled(false);
    return verdictFactsOf(baseline).spc ?? verdictFactsOf(sender).spc;
  }

  /** A short window in a `from/` file must not shorten the memory of a signature. */
  get marks(): readonly ReplayMark[] {
    const { sender, baseline } = this;
    if (sender === baseline) return sender.replayMarks;
    const marks = [...sender.replayMarks, ...baseline.replayMarks].sort((a, b) => a.keepFor - b.keepFor);
    return [...new Map(marks.map((mark) => [mark.key, mark])).values()];
  }

  /** Once it is known whether the signature was replayed, which would cost it the domain that it proves. */
  settled(replayed: boolean): SenderVerdicts {
    const after = (verdict: Verdict) => (replayed && verdict.replayMarks.length > 0 ? asReplayed(verdict) : verdict);
    const sender = after(this.sender);
    const single = this.sender === this.baseline || this.proves(sender);
    return new SenderVerdicts(sender, single ? sender : after(this.baseline), this.proves);
  }

  /** Later requests need not be signed: a file to which their identity means nothing has no say. */
  whereSigned(): SenderVerdicts {
    return this.sender.status === 'no-identity' ? new SenderVerdicts(this.baseline, this.baseline, this.proves) : this;
  }

  /** The verdict to show: the one that a rejection rests on, else the worse. */
  behind({ action, view }: Ruling): Verdict {
    return action.type === 'reject' ? this[view] : this.worse;
  }
}

export function stricterOfBoth(
  scope: RuleScope,
  facts: CallFacts,
  choose: (scope: RuleScope, view: RuleChoice['view']) => RuleChoice,
  trace: RuleTrace[] | undefined,
): RuleResult {
  const { sender } = scope;
  const own = choose(scope, 'sender');
  const ownDone = scope.enforce ? own : PASS;
  if (!sender || senderFileApplies(sender.file, facts.trunk, facts.views?.sender ?? facts)) {
    return { wanted: own, done: ownDone, annotate: scope.annotate, redress: scope.redress };
  }

  const ownStep =
    own.rule?.file === sender.file.name
      ? trace?.findLast((step) => step.matched && step.rule === own.rule?.name)
      : undefined;
  const traced = trace?.length ?? 0;
  const floor = choose(sender.baseline, 'baseline');
  // The second pass would only repeat the first.
  if (trace && !ownStep && !facts.views) trace.length = traced;
  const wanted = stricter(own, floor);
  const done = stricter(ownDone, sender.baseline.enforce ? floor : PASS);
  if (ownStep && wanted !== own) {
    ownStep.detail += `; set aside: nothing proves the domain ${sender.file.domain}, so its file can only tighten`;
  }
  return { wanted, done, annotate: sender.annotate, redress: (done === floor ? sender.baseline : scope).redress };
}

/** On a tie the floor stands, so that a forged From cannot pick a kinder label or target. Any reject is a reject. */
function stricter(own: RuleChoice, floor: RuleChoice): RuleChoice {
  return own.action.type === 'reject' || SEVERITY[own.action.type] > SEVERITY[floor.action.type] ? own : floor;
}
