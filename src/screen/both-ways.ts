// Anyone can put a domain into From, so its `from/` file must gain a caller nothing until that domain is proven.
// Where the file has its own `freshness` or `schemes`, the call is verified with it and without it.
import type { ReplayMark, Verdict, VerifySettings } from '../identity/verdict.js';
import { asReplayed } from '../identity/verifier.js';
import type { Ruling } from '../policy/evaluate.js';
import { type Facts, proofOf } from '../policy/facts.js';
import { holdsFully, type Scope } from '../policy/scope.js';

const BADNESS = { verified: 0, 'no-identity': 1, 'bad-info': 2, 'bad-credential': 3, invalid: 3, stale: 3 };

/** A call's verdict with its `from/` file and without. Nearly always the two are one object. */
export class BothWays {
  private constructor(
    private readonly sender: Verdict,
    private readonly baseline: Verdict,
    /** Whether a verdict proves the file's domain, so that the other one has no say. */
    private readonly proves: (verdict: Verdict) => boolean,
  ) {}

  static async verify({ sender, verify }: Scope, trunk: string, under: (settings: VerifySettings) => Promise<Verdict>) {
    const proves = (verdict?: Verdict) => sender !== undefined && holdsFully(sender.file, trunk, verdict);
    const own = await under(verify);
    const twice = sender?.verifiesDifferently && !proves();
    return new BothWays(own, twice ? await under(sender.baseline.verify) : own, proves);
  }

  get unsigned(): boolean {
    return this.sender.status === 'no-identity' && this.baseline.status === 'no-identity';
  }

  get worse(): Verdict {
    return BADNESS[this.sender.status] > BADNESS[this.baseline.status] ? this.sender : this.baseline;
  }

  get views(): Facts['views'] {
    const { sender, baseline } = this;
    return sender === baseline ? undefined : { sender: proofOf(sender), baseline: proofOf(baseline) };
  }

  /** The signer that the call counts for. */
  get spc(): string | undefined {
    const { sender, baseline } = this.settled(false);
    return proofOf(baseline).spc ?? proofOf(sender).spc;
  }

  /** A short window in a `from/` file must not shorten the memory of a signature. */
  get marks(): readonly ReplayMark[] {
    const { sender, baseline } = this;
    if (sender === baseline) return sender.replayMarks;
    const marks = [...sender.replayMarks, ...baseline.replayMarks].sort((a, b) => a.keepFor - b.keepFor);
    return [...new Map(marks.map((mark) => [mark.key, mark])).values()];
  }

  /** Once it is known whether the signature was replayed, which would cost it the domain that it proves. */
  settled(replayed: boolean): BothWays {
    const after = (verdict: Verdict) => (replayed && verdict.replayMarks.length > 0 ? asReplayed(verdict) : verdict);
    const sender = after(this.sender);
    const single = this.sender === this.baseline || this.proves(sender);
    return new BothWays(sender, single ? sender : after(this.baseline), this.proves);
  }

  /** Later requests need not be signed: a file to which their identity means nothing has no say. */
  whereSigned(): BothWays {
    return this.sender.status === 'no-identity' ? new BothWays(this.baseline, this.baseline, this.proves) : this;
  }

  /** The verdict to show: the one that a rejection rests on, else the worse. */
  behind({ action, view }: Ruling): Verdict {
    return action.type === 'reject' ? this[view] : this.worse;
  }
}
