// The JSON that the routes answer with. The routes are checked against these types, and the console reads by them.

import type { Finding } from '../../base/findings.js';
import type { Attestation, Status, TokenResult } from '../../identity/verdict.js';
import type { CertificateSummary } from '../../pki/credential.js';
import type { RuleFile, RuleTrace, Warning } from '../../policy/model.js';
import type { ReportKind } from '../../reputation/call.js';
import type { CallerRecord } from '../../reputation/caller-record.js';
import type {
  ActionName,
  CallCounts,
  CallerPast,
  CallRecord,
  CallSummary,
  OutcomeFields,
  Overview,
  Signer,
  SignerCalls,
  StoppedCaller,
  TopCaller,
} from '../../store/call-log/call-record.js';

export type {
  ActionName,
  Attestation,
  CallCounts,
  CallRecord,
  CallSummary,
  CertificateSummary,
  OutcomeFields,
  Overview,
  Signer,
  SignerCalls,
  Status,
  TokenResult,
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
  call: CallRecord;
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
  hits: number;
}

export type RuleFileView = Pick<RuleFile, 'name' | 'role' | 'domain' | 'mode' | 'on'> & { rules: RuleView[] };

export interface ListView {
  /** Its name under `lists/`, as the routes take it. */
  file: string;
  /** Its name in a rule. */
  name: string;
  /** Null if no rule uses it, as it is then not loaded. */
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
  warnings: Warning[];
}

export interface RulesAnswer extends RulesView {
  now: number;
  reload: { at: number; ok: boolean; error: string | undefined };
}

export type ListKind = 'block' | 'allow' | 'allow-unsigned';

/** What an entry for a caller on one list is worth, whether it is there yet or not. */
export interface ListForecast {
  name: string;
  listed: boolean;
  /** With the entry, the rules do to a call like this one what the list is for. */
  holds: boolean;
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
      /** What another call like this one would get now, rates aside. */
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
}

export interface AuditEntry {
  id: number;
  /** ISO 8601, as is `expires`. */
  at: string;
  action: ListKind | `un${ListKind}` | 'add' | 'remove' | 'import' | 'undo' | ReportKind | 'erase';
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
  edits?: { list: string; edit: 'add' | 'remove' }[];
}

export interface AuditAnswer {
  entries: AuditEntry[];
  more: boolean;
}

export interface TopCallers {
  callers: TopCaller[];
}

/** A reason to think that a stopped caller is honest. */
export type Sign = 'allowed' | 'wanted' | 'passed' | 'we-called' | 'talked' | 'vouched' | 'withheld' | 'verdict-only';
export type DoubtfulCaller = StoppedCaller & { signs: Sign[] };

export interface StoppedAnswer {
  /** The stopped calls that were looked at, and whether the period has earlier ones. */
  calls: number;
  more: boolean;
  /** How many callers made them, and how many of those might be honest. */
  callers: number;
  doubtful: number;
  shown: DoubtfulCaller[];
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
