// The JSON that the routes answer with. The routes are checked against these types, and the console reads by them.

import type { Finding } from '../../base/findings.js';
import type { Attestation, Status, TokenResult } from '../../identity/verdict.js';
import type { CertificateSummary } from '../../pki/credential.js';
import type { DraftReport } from '../../policy/draft.js';
import type { RuleFile, RuleTrace, Warning } from '../../policy/model.js';
import type { ReportKind } from '../../reputation/call.js';
import type { CallerRecord } from '../../reputation/caller-record.js';
import type { Trace, TracedMessage } from '../../sip/trace/traces.js';
import type {
  ActionName,
  CallCounts,
  CallerPast,
  CallRecord,
  CallSummary,
  CountedPeriod,
  OutboundSummary,
  OutcomeFields,
  Overview,
  Signer,
  SignerCalls,
  StoppedCaller,
  TopCallers,
} from '../../store/call-log/call-record.js';
import type { ReplayChange, RuleTotal } from '../../store/call-log/replay.js';

export type {
  ActionName,
  Attestation,
  CallCounts,
  CallRecord,
  CallSummary,
  CertificateSummary,
  CountedPeriod,
  DraftReport,
  OutboundSummary,
  OutcomeFields,
  Overview,
  Signer,
  SignerCalls,
  Status,
  TokenResult,
  TopCallers,
  Trace,
  TracedMessage,
};

export interface ErrorAnswer {
  error: string;
}

/** Something that is wrong, and the line or step that mends it. */
export interface FindingsAnswer {
  findings: Finding[];
}

export interface CallsAnswer {
  calls: CallSummary[];
}

export interface CallAnswer {
  call: CallRecord | OutboundSummary;
}

export interface CountAnswer {
  calls: number;
}

/** What a logged call and a pasted one have in common. */
export type VerdictView = OutcomeFields &
  Pick<CallRecord, 'score' | 'reasons'> &
  Pick<
    CallRecord,
    'at' | 'caller' | 'called' | 'status' | 'reason' | 'scheme' | 'attest' | 'detail' | 'checks' | 'tokens' | 'spared'
  >;

export interface ExplainChoices {
  trunks: string[];
}

export interface ExplainedCall extends VerdictView {
  trace: RuleTrace[];
  notes: string[];
  /** It was judged as of the time that the request itself names. */
  ownTime: boolean;
  /** The id of the logged call that it belongs to, whose own verdict this is. */
  logged?: number;
}

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export interface PartHealth {
  name: string;
  tone: Tone;
  text: string;
  /** A time that ends the sentence. */
  at?: number | undefined;
}

export interface Health {
  now: number;
  activeCalls: number;
  /** The rule files that are in monitor mode. */
  monitored: string[];
  parts: PartHealth[];
}

export interface RuleView {
  name: string;
  line: number;
  /** Its `if` as written. */
  written: unknown;
  action: ActionName;
  actionDetail: string | null;
  needsVouchedCaller: boolean;
  /** Since start-up. */
  hits: number;
}

export type RuleFileView = Pick<RuleFile, 'name' | 'role' | 'domain' | 'mode' | 'on'> & { rules: RuleView[] };

export interface ListView {
  /** Its name under `lists/`, as the routes take it. */
  file: string;
  /** Its name in a rule. */
  name: string;
  /** Null if it is not loaded: no rule uses it, or it is broken. */
  entries: number | null;
  /** Names of rules. */
  usedBy: string[];
  /** It is fetched, and has no file to show or edit. Only the console is told of these. */
  feed?: true | undefined;
}

export interface RulesView {
  folder: string | undefined;
  files: RuleFileView[];
  lists: ListView[];
}

export interface RulesAnswer extends RulesView {
  now: number;
  warnings: Warning[];
  /** Rule files that are there and not in use, as new ones that do not load. */
  unloaded: string[];
  reload: { at: number; ok: boolean; error: string | undefined };
}

export interface WeekPreview {
  since: number;
  /** False if a `limit` left out earlier calls that count. */
  whole: boolean;
  calls: number;
  changed: number;
  /** The latest of them first. */
  changes: ReplayChange[];
  rules: RuleTotal[];
}

/** `unknown` says why the call log cannot tell. */
export type RulesPreview = DraftReport & (WeekPreview | { unknown: string });
export type RulesSaved = ChangeResult & Pick<DraftReport, 'warnings'>;

export type ListKind = 'block' | 'allow' | 'allow-unsigned';

/** What an entry for a caller on one list is worth, whether it is there yet or not. */
export interface ListForecast {
  name: string;
  listed: boolean;
  /** With the entry, the rules do to a call like this one what the list is for. Null if that cannot be told. */
  holds: boolean | null;
  onceListed: OutcomeFields;
  /** Where no rule uses the list. */
  ruleToAdd: string | null;
  cautions: string[];
}

/** Where a caller stands with the block and allow lists, or why they cannot be put on one. */
export type ListStatus =
  | { obstacle: string }
  | {
      lists: Record<ListKind, ListForecast>;
      /** What another call like this one would get now. */
      next: OutcomeFields;
    };

export type CallerStatus = ListStatus & { clustered: boolean };

export interface ChangeResult {
  /** What undoes it; undefined if no file changed, or if this was itself an undoing. */
  undo: string | undefined;
  changed: boolean;
  /** What went wrong after a file was changed. */
  problems: string[];
}

export interface CallerStatusChange extends ChangeResult {
  listStatus: CallerStatus;
}

export interface LearnedAnswer {
  learned: CallerRecord;
}

/** Nothing is `learned` of a caller who withheld the number. */
export interface ReportAnswer {
  as: ReportKind;
  learned: CallerRecord | null;
}

export interface User {
  name: string;
  role: 'admin' | 'viewer' | 'pbx';
}

export interface ListsAnswer {
  lists: ListView[];
  /** Other nodes have list files of their own. */
  clustered: boolean;
}

export interface ListEntryView {
  number: string;
  note: string;
  /** ISO 8601. */
  expires: string | null;
  expired: boolean;
  line: number;
}

export interface EntriesAnswer {
  entries: ListEntryView[];
  more: boolean;
  /** The bad rows down to the last entry, if there are any. */
  problems?: string[] | undefined;
}

export interface EntryChange extends ChangeResult {
  /** As it is written in the list. */
  number: string;
}

export interface ImportResult extends ChangeResult {
  added: number;
  /** Entries that the list had already, or that the file has twice. */
  present: number;
  /** Rows without a number. */
  skipped: number;
  /** Of a preview: the first few that would be added. */
  first?: { number: string; note: string }[];
}

export interface AuditEntry {
  id: number;
  /** ISO 8601, as is `expires`. */
  at: string;
  action: ListKind | `un${ListKind}` | 'add' | 'remove' | 'import' | 'rules' | 'undo' | ReportKind | 'erase';
  /** The token's name, or the number that dialled the report code. The first release did not record it. */
  by?: string;
  address: string;
  number?: string | undefined;
  /** The logged call on whose page it was done. */
  call?: number | undefined;
  note?: string | undefined;
  expires?: string | undefined;
  /** How many entries an import added. */
  added?: number;
  /** A rule file, and what changed in it, as `diff -u` gives that. */
  file?: string;
  diff?: string;
  edits?: { list: string; edit: 'add' | 'remove' }[];
}

export interface AuditAnswer {
  entries: AuditEntry[];
  more: boolean;
}

/** A reason to think that a stopped caller is honest. */
export type Sign = 'allowed' | 'wanted' | 'passed' | 'we-called' | 'talked' | 'vouched' | 'withheld' | 'verdict-only';
/** `rescued`: someone has allowed it or marked it as not spam, and a call like its last would now ring. */
export type StoppedCallerView = StoppedCaller & { signs: Sign[]; rescued: boolean };

export interface StoppedAnswer {
  period: CountedPeriod;
  calls: number;
  callers: number;
  /** How many of the `ranked` callers might be honest, and are not rescued yet. */
  doubtful: number;
  ranked: number;
  shown: StoppedCallerView[];
}

export interface NumberAnswer {
  number: string;
  past: CallerPast;
  /** The loaded lists that hold it now. */
  lists: ListView[];
  latest: CallRecord | null;
  /** Null for a withheld number. */
  learned: CallerRecord | null;
}
