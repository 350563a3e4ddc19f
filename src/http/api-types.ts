// The JSON that the routes answer with. The routes are checked against these types, and the console reads by them.

import type { Attestation, Status, TokenResult } from '../identity/verdict.js';
import type { CertificateSummary } from '../pki/credential.js';
import type { RuleFile, RuleTrace, Warning } from '../policy/model.js';
import type { Opinion } from '../reputation/call.js';
import type { Dossier } from '../reputation/dossier.js';
import type { ActionName, CallCounts, CallRecord, CallSummary, Fate, Overview } from '../store/call-log/call-record.js';

export type {
  ActionName,
  Attestation,
  CallCounts,
  CallRecord,
  CallSummary,
  CertificateSummary,
  Fate,
  Overview,
  Status,
  TokenResult,
};

export interface Refusal {
  error: string;
}

/** Something that is wrong, and the line or step that mends it. */
export interface Finding {
  id: string;
  /** An error means that calls are being lost or wrongly failed now. */
  level: 'error' | 'warning' | 'note';
  text: string;
  fix: string;
}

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
export type Judgement = Fate &
  Pick<CallRecord, 'score' | 'reasons'> &
  Pick<
    CallRecord,
    'at' | 'caller' | 'called' | 'status' | 'reason' | 'scheme' | 'attest' | 'detail' | 'checks' | 'tokens' | 'spared'
  >;

export interface ExplainChoices {
  trunks: string[];
}

export interface ExplainedCall extends Judgement {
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
  name: string;
  entries: number;
  /** Names of rules. */
  usedBy: string[];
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

export type ListKind = 'block' | 'allow';

/** Where a caller stands with the block and allow lists, or why they cannot be put on one. */
export type ListStanding =
  | { obstacle: string }
  | {
      lists: Record<ListKind, { name: string; listed: boolean; cautions: string[] }>;
      /** What another call like this one would get now, rates aside. */
      next: Fate;
    };

export type Standing = ListStanding & { clustered: boolean };

export interface ChangeResult {
  /** What undoes it; undefined if no file changed, or if this was itself an undoing. */
  undo: string | undefined;
  changed: boolean;
  /** What went wrong after a file was changed. */
  problems: string[];
}

export interface StandingChange extends ChangeResult {
  standing: Standing;
}

export interface LearnedAnswer {
  learned: Dossier;
}

/** Nothing is `learned` of a caller who withheld the number. */
export interface ReportAnswer {
  as: Opinion;
  learned: Dossier | null;
}
