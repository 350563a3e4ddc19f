import type { SipStatus } from '../../b2bua/status.js';
import type { Context } from '../../base/context.js';
import type { FeedStatus } from '../../lists/feed-file.js';
import type { Sound } from '../../media/audio/sound.js';
import type { TrustStatus } from '../../pki/roots/trust-status.js';
import type { NumberList, Policies, ReloadStatus } from '../../policy/model.js';
import type { ReportKind } from '../../reputation/call.js';
import type { CallerRecord } from '../../reputation/caller-record.js';
import type { Decision, Outcome } from '../../screen/decision.js';
import type { Scoring } from '../../screen/scoring.js';
import type { Screen } from '../../screen/screen.js';
import type { LookupStatus } from '../../screen/sources.js';
import type { CallLog } from '../../store/call-log/call-record.js';
import type { SharedState } from '../../store/state/state.js';

export interface Screening {
  screen: Pick<Screen, 'screen' | 'explain' | 'again' | 'failOpen' | 'noteOutbound' | 'noteOutboundAnswer'>;
  scoring: Scoring;
  trust: { status(): TrustStatus };
  policies(): Policies;
  feeds(): FeedStatus[];
  feedLists: ReadonlyMap<string, NumberList>;
  lookup(): LookupStatus | undefined;
  reload(evenUnchangedRoots?: boolean): Promise<ReloadStatus>;
  reloadStatus(): ReloadStatus;
}

export interface Reports {
  /** Resolves to the caller, which is empty if it was withheld; undefined if the log has no such call. */
  ofCall(id: number, as: ReportKind): Promise<string | undefined>;
  ofNumber(number: string, as: ReportKind): Promise<void>;
  about(number: string): CallerRecord;
  erase(number: string): void;
}

/** What a PBX that asks about its calls needs of the service. */
export interface AskingPbx {
  /** Logs and counts the call, as for one that came by SIP. */
  asked(decision: Decision, outcome: Outcome, delay: number): void;
  /** With the HTTP status of each answer to /api/screen. */
  answered(status: number): void;
  /** `wait` is in seconds. */
  question(): { digit: string; tries: number; wait: number };
  prompt(digit: string): Sound;
}

/** The parts of the running service that the routes read. */
export interface ServiceParts extends Context {
  screening: Screening;
  callLog: CallLog;
  state: SharedState;
  reports: Reports;
  pbx: AskingPbx;
  /** Resolves once what is learned and logged by now would outlive a crash; to false if the former cannot be saved. */
  saved(): Promise<boolean>;
  sipStatus: () => SipStatus;
}
