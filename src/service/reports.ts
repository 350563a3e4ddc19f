// Reports that come after a call, by the API or the report code. Each must first find its call.
import type { Clock } from '../base/clock.js';
import type { Reports } from '../http/shared/parts.js';
import { BY_API, type Opinion } from '../reputation/call.js';
import { partyKey } from '../reputation/keys.js';
import type { LatestCall } from '../reputation/latest-calls.js';
import { endingOf, type Scoring } from '../screen/scoring.js';
import { type CallLog, CallLogError, type CallRecord, type CallSummary } from '../store/call-log/call-record.js';

/** The report code is about a call that somebody still remembers. */
const REPORT_CODE_REACH = 86_400_000;
const CALLS_SEARCHED = 50;

export class CallReports implements Reports {
  constructor(
    private readonly scoring: Scoring,
    private readonly callLog: CallLog,
    private readonly clock: Clock,
  ) {}

  async ofCall(id: number, as: Opinion): Promise<string | undefined> {
    await this.callLog.flush();
    const record = await this.callLog.get(id);
    if (!record) return undefined;
    const { call, ending } = this.recalled(record);
    this.scoring.reported(call, ending, as, BY_API, this.clock.now());
    return call.caller;
  }

  async ofNumber(number: string, as: Opinion): Promise<void> {
    const { reputation } = this.scoring;
    // `wanted` by number must not lower the standard to that of a forger's call.
    const latest = as === 'spam' ? await this.latest('caller', number, 0) : undefined;
    reputation.learn({ type: 'reported', at: this.clock.now(), number, as, by: BY_API, ...latest });
  }

  /** False if no call to this number of ours is remembered. */
  async ofLastCallTo(called: string): Promise<boolean> {
    const latest = await this.latest('called', called, this.clock.now() - REPORT_CODE_REACH);
    if (latest) this.scoring.reported(latest.call, latest.ending, 'spam', called, this.clock.now());
    return latest !== undefined;
  }

  about(number: string) {
    return this.scoring.reputation.about(number, this.clock.now());
  }

  erase(number: string): void {
    this.scoring.reputation.learn({ type: 'erased', number });
  }

  private async latest(party: 'caller' | 'called', number: string, since: number): Promise<LatestCall | undefined> {
    const { from, to } = this.scoring.reputation.latest;
    const held = (party === 'caller' ? from : to).get(number);
    if (held || !number) return held && held.call.at >= since ? held : undefined;
    const fits = (call: CallSummary) =>
      partyKey(call[party]) === partyKey(number) && (party === 'caller' || endOf(call) !== undefined);
    try {
      await this.callLog.flush();
      const found = (await this.callLog.search({ [party]: number, since, limit: CALLS_SEARCHED })).find(fits);
      const record = found && (await this.callLog.get(found.id));
      return record && this.recalled(record);
    } catch (error) {
      if (error instanceof CallLogError) return undefined;
      throw error;
    }
  }

  /** As the filter saw it, if it still holds the call; else as it sees it now. */
  private recalled(record: CallRecord): LatestCall {
    const held = this.scoring.reputation.latest.from.get(record.caller);
    if (held && Math.floor(held.call.at) === record.at) return held;
    const ending = endOf(record);
    const call = { ...this.scoring.score(record.facts).assessment.sighting, known: record.facts.known };
    return { call, ending: ending === 'answered' ? (record.duration ?? undefined) : ending };
  }
}

function endOf({ action, result, code, challenge }: CallSummary) {
  return endingOf(action, { result, code, challenge: challenge === 'passed' ? { result: challenge } : undefined });
}
