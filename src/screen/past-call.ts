import type { Attestation, Status, Verstat } from '../identity/verdict.js';
import type { AnsweredBy, ReportKind } from '../reputation/call.js';
import type { Action, Outcome } from './decision.js';

/** One call of a PBX's call records, as plain JSON. Parties are in the form of `Parties`; times are milliseconds. */
export interface PastCall {
  /** The first data row of a file is 1. */
  row: number;
  /** Tells files apart, and stays the same as one grows. Version 1 of `learned.jsonl` notes its progress under it. */
  file: number;
  at: number;
  direction: 'inbound' | 'outbound';
  caller: string;
  callerName: string;
  called: string;
  anonymous: boolean;
  trunk?: string | undefined;
  status?: Status | undefined;
  reason?: string | undefined;
  verstat?: Verstat | undefined;
  attest?: Attestation | undefined;
  spc?: string | undefined;
  /** What stirgate did at the time, if it was there. */
  action?: Action['type'] | undefined;
  outcome: Outcome;
  duration?: number | undefined;
  answeredBy?: AnsweredBy | undefined;
  talk?: number | undefined;
  report?: ReportKind | undefined;
  /** The same call as stirgate saw it, where it did. `key` is its ref, or its id in the call log. */
  screened?: { at: number; key: string } | undefined;
}
