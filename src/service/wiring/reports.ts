// Reports that come after a call, by the API or the report code. Each must first find its call.
import type { CodeReport } from '../../b2bua/calls/observer.js';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { AuditTrail } from '../../http/api/audit.js';
import type { Reports } from '../../http/shared/parts.js';
import { lacksCallerId } from '../../identity/parties/parties.js';
import { BY_API, type ReportKind } from '../../reputation/call.js';
import { partyKey } from '../../reputation/keys.js';
import { measurementOf, type Observation } from '../../reputation/observations.js';
import { ENDING_OF } from '../../screen/outcome.js';
import { parseCallRef, type Scoring, vouchingOf } from '../../screen/scoring.js';
import { type CallLog, CallLogError, type CallRecord, type CallSummary } from '../../store/call-log/call-record.js';

/** The report code is about a call that somebody still remembers. */
const REPORT_CODE_REACH = 86_400_000;
const CALLS_SEARCHED = 50;

export class CallReports implements Reports {
  constructor(
    private readonly scoring: Scoring,
    private readonly callLog: CallLog,
    private readonly audit: AuditTrail,
    private readonly parts: { clock: Clock; log: Log },
  ) {}

  async ofCall(id: number, as: ReportKind): Promise<string | undefined> {
    await this.callLog.flush();
    const record = await this.callLog.get(id);
    return record && this.reportLogged(record, as, BY_API);
  }

  async ofNumber(number: string, as: ReportKind, by = BY_API): Promise<void> {
    // `wanted` by number must not lower the standard to that of a forger's call.
    if (as === 'spam' && (await this.reportLatest('caller', number, 0, by)) !== undefined) return;
    this.scoring.reputation.learn({ type: 'report', at: this.parts.clock.now(), number, as, by });
  }

  async byCode({ by, address, caller: named }: CodeReport): Promise<boolean> {
    const { clock, log } = this.parts;
    if (named) await this.ofNumber(named, 'spam', by);
    const caller = named ?? (await this.reportLatest('called', by, clock.now() - REPORT_CODE_REACH, by));
    if (caller === undefined) {
      log.warn('the report code was dialled from a number that has had no call in the last day', { by });
      return false;
    }
    // The reporter does not wait for the disk.
    void this.audit.record('the report code was dialled', { action: 'spam', number: caller || undefined, by, address });
    return true;
  }

  about(number: string) {
    return this.scoring.reputation.about(number, this.parts.clock.now());
  }

  erase(number: string): void {
    this.scoring.reputation.learn({ type: 'erased', number });
  }

  /** Resolves to that call's caller, or to undefined if none is remembered. */
  private async reportLatest(party: 'caller' | 'called', number: string, since: number, by: string) {
    if (!number) return undefined;
    const fits = (call: Observation) => call.at >= since && (party === 'caller' || mayHaveRung(call));
    const ref = this.scoring.reputation.memory.observations.latest(party, number, fits);
    if (ref !== undefined) {
      this.scoring.report(ref, 'spam', this.parts.clock.now(), by);
      return this.scoring.recall(ref)?.caller;
    }
    const record = await this.latestLogged(party, number, since);
    return record && this.reportLogged(record, 'spam', by);
  }

  private async latestLogged(party: 'caller' | 'called', number: string, since: number) {
    const fits = (call: CallSummary) =>
      partyKey(call[party]) === partyKey(number) &&
      (party === 'caller' || (call.action !== 'reject' && HEARD.includes(ENDING_OF[call.disposition])));
    try {
      await this.callLog.flush();
      const found = (await this.callLog.search({ [party]: number, since, limit: CALLS_SEARCHED })).find(fits);
      return found && (await this.callLog.get(found.id));
    } catch (error) {
      if (error instanceof CallLogError) return undefined;
      throw error;
    }
  }

  private reportLogged({ ref, facts }: CallRecord, as: ReportKind, by: string): string {
    const number = lacksCallerId(facts) ? '' : facts.caller;
    const at = this.parts.clock.now();
    this.scoring.reputation.learn({
      type: 'report',
      at,
      as,
      by,
      ref: parseCallRef(ref),
      number,
      vouching: vouchingOf(facts),
    });
    return number;
  }
}

/** The called phone knows nothing of a call that was stopped or diverted. */
const HEARD = ['answered', 'unanswered', 'advice', 'forwarded'];

function mayHaveRung(call: Observation): boolean {
  const { response } = measurementOf(call);
  return response === 'answered' || response === 'unanswered' || response === 'unseen';
}
