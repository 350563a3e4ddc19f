// Turns decisions into the bytes that the writing thread stores. This is all that a call costs the SIP thread.

import { searchForm } from '../../base/text.js';
import type { CertificateSummary } from '../../pki/credential.js';
import { actionDetailOf } from '../../policy/model.js';
import { challengeOf, type Decision, type OutboundCall, type Outcome } from '../../screen/decision.js';
import type { CallOutcome } from '../../screen/outcome.js';
import { type EndedBy, outcomeOf, type PbxCallResult } from '../../screen/outcome.js';
import { fromWire } from '../../sip/syntax.js';
import type { CallEvidence, CallSummary } from './call-record.js';
import { packFacts } from './facts.js';
import { signerSubject } from './signers.js';

/** How each field of a stored call is found. Their columns are in snake case. */
const FIELDS = {
  id: (_, { id }) => id,
  at: ({ at }) => Math.floor(at),
  trunk: ({ trunk }) => trunk,
  callId: ({ callId }) => clip(callId),
  caller: ({ parties }) => clip(parties.caller),
  callerName: ({ parties }) => clip(parties.callerName),
  called: ({ parties }) => clip(parties.called),
  status: ({ verdict }) => verdict.status,
  reason: ({ verdict }) => verdict.reason,
  scheme: ({ verdict }) => verdict.scheme,
  verstat: ({ verdict }) => verdict.verstat,
  attest: ({ verdict }) => verdict.attest,
  spc: ({ facts }) => facts.spc,
  action: ({ action }) => action.type,
  actionDetail: ({ action }) => actionDetailOf(action),
  wouldBe: ({ wouldBe }) => wouldBe?.type,
  wouldBeDetail: ({ wouldBe }) => actionDetailOf(wouldBe),
  rule: ({ rule }) => rule,
  result: (_, { result }) => result,
  code: (_, { code }) => code,
  duration: () => null,
  challenge: (decision, outcome) => challengeOf(decision, outcome)?.result,
  challengeDetail: (decision, outcome) => challengeOf(decision, outcome)?.detail,
  score: ({ facts }) => facts.score,
  ref: ({ ref }) => ref,
  disposition: (_, { disposition }) => disposition,
  rang: (_, { rang }) => rang,
  endedBy: (_, { endedBy }) => endedBy,
  codeBy: (_, { codeBy }) => codeBy,
  answeredBy: () => null,
  talk: () => null,
} satisfies {
  [Field in keyof CallSummary]?: (decision: Decision, end: Outcome & CallOutcome & { id: number }) => unknown;
};

const READERS = Object.values(FIELDS);
export const SUMMARY_FIELDS = Object.keys(FIELDS) as (keyof typeof FIELDS)[];
export const columnOf = (field: string) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
export const SUMMARY_COLUMNS = SUMMARY_FIELDS.map(columnOf).join(', ');

/** An id is at least this many times its call's time, so a search from a time can start at an id. */
export const IDS_PER_MILLISECOND = 10;
const LONGEST_TEXT = 256;

export interface Batch {
  calls: number;
  /** JSON arrays of the summary, the facts and the plain name, each followed by a comma. */
  rows: Uint8Array;
  /** A line of JSON, `[id, evidence, the chains of its tokens]`, for each call. */
  evidence: Uint8Array;
  outbound: unknown[][];
  ends: [id: number, duration: number, endedBy: EndedBy | undefined][];
  told: [at: number, key: string, told: PbxCallResult][];
  honest: [caller: string, at: number, honest: boolean][];
  traces: [id: number, json: string][];
  /** The subject of each signer's certificate. */
  signers: [spc: string, subject: string][];
}

const clip = (text: string) => (text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text);

/** SQLite ignores the case of ASCII letters only, so any other name is stored a second time, for searches. */
export const plainName = (name: string) => (/[^ -~]/.test(name) ? searchForm(name) : null);

function rowOf(id: number, decision: Decision, outcome: Outcome): unknown[] {
  const end = { id, ...outcome, ...outcomeOf(decision.action, outcome) };
  const summary = READERS.map((read) => read(decision, end));
  return [...summary, packFacts(decision.facts), plainName(clip(decision.parties.callerName))];
}

/** Every call of a signer shares one chain, which is a third of its evidence. */
const chainTexts = new WeakMap<CertificateSummary[], string>();

function chainText(chain: CertificateSummary[] | undefined): string {
  if (!chain) return 'null';
  if (!chainTexts.has(chain)) chainTexts.set(chain, JSON.stringify(chain));
  return chainTexts.get(chain) as string;
}

/** A caller chooses how many headers a call has, and must not choose how much of the log it takes. */
const MOST_HEADERS = 8;
const LONGEST_HEADER = 4096;
const asTheyCame = (values: string[]) =>
  values
    .slice(0, MOST_HEADERS)
    .map((value) => fromWire(value.length > LONGEST_HEADER ? value.slice(0, LONGEST_HEADER) : value));

function evidenceLine(id: number, decision: Decision): string {
  const { verdict, ruleAt, wouldBeRule, spared, assessment, source } = decision;
  const evidence: CallEvidence = {
    detail: verdict.detail,
    source: source ? { transport: source.transport, address: source.address, port: source.port } : null,
    identity: asTheyCame(decision.identity),
    diversion: asTheyCame(decision.diversion),
    origid: verdict.origid ?? null,
    callReason: verdict.callReason ?? null,
    ruleAt: ruleAt ?? null,
    wouldBeRule: wouldBeRule ?? null,
    spared: spared ?? null,
    reasons: assessment?.reasons ?? [],
    checks: verdict.checks,
    tokens: verdict.tokens.map((token) => ({ ...token, chain: undefined })),
  };
  const chains = verdict.tokens.map(({ chain }) => chainText(chain));
  const line = () => `[${id},${JSON.stringify(evidence)},[${chains}]]`;
  try {
    return line();
  } catch {
    // A caller can nest claims deeper than JSON.stringify goes, and must not keep its call out of the log that way.
    evidence.tokens = evidence.tokens.map((token) => ({ ...token, header: undefined, claims: undefined }));
    return line();
  }
}

/** Text kept as bytes, where the garbage collector need not move it. */
class TextSink {
  length = 0;
  private bytes = Buffer.allocUnsafe(64 * 1024);

  add(text: string, ending: number): void {
    const needed = this.length + text.length * 3 + 1;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.bytes.subarray(0, this.length)], needed * 2);
    this.length += this.bytes.write(text, this.length);
    this.bytes[this.length++] = ending;
  }

  take(): Uint8Array {
    const taken = new Uint8Array(this.bytes.subarray(0, this.length));
    this.length = 0;
    return taken;
  }
}

const COMMA = 0x2c;
const NEWLINE = 0x0a;
const UPDATE_SIZE = 128;

type Updates = Pick<Batch, 'outbound' | 'ends' | 'told' | 'honest'>;
const noUpdates = (): Updates => ({ outbound: [], ends: [], told: [], honest: [] });
const sizeOfUpdates = ({ outbound, ends, told, honest }: Updates) =>
  (outbound.length + ends.length + told.length + honest.length) * UPDATE_SIZE;

export const sizeOf = (batch: Batch) =>
  batch.traces.reduce(
    (sum, [, json]) => sum + json.length,
    batch.rows.length + batch.evidence.length + sizeOfUpdates(batch),
  );

export class BatchBuilder {
  private calls = 0;
  private readonly rows = new TextSink();
  private readonly evidence = new TextSink();
  private updates = noUpdates();
  private readonly signers = new Map<string, string>();

  get size(): number {
    return this.rows.length + this.evidence.length + sizeOfUpdates(this.updates);
  }

  addCall(id: number, decision: Decision, outcome: Outcome): void {
    const row = JSON.stringify(rowOf(id, decision, outcome));
    this.evidence.add(evidenceLine(id, decision), NEWLINE);
    this.rows.add(row, COMMA);
    this.calls++;
    const { spc } = decision.facts;
    const subject = spc && signerSubject(decision.verdict.tokens);
    if (subject) this.signers.set(spc, subject);
  }

  /** In the order of the table's columns. */
  addOutbound(
    id: number,
    { at, trunk, callId, caller, called, signing }: OutboundCall,
    { result, code, cause }: Outcome,
  ): void {
    const attest = signing?.length === 1 ? signing : null;
    this.updates.outbound.push([
      id,
      Math.floor(at),
      trunk,
      ...[callId, caller, called].map(clip),
      attest,
      result,
      code,
      cause,
    ]);
  }

  addHonest(caller: string, at: number, honest: boolean): void {
    this.updates.honest.push([caller, at, honest]);
  }

  addEnd(id: number, duration: number, endedBy?: EndedBy): void {
    this.updates.ends.push([id, Math.max(0, Math.round(duration)), endedBy]);
  }

  addTold(at: number, key: string, told: PbxCallResult): void {
    this.updates.told.push([at, key, told]);
  }

  take(traces: Batch['traces'] = []): Batch {
    const { calls, updates } = this;
    const signers = [...this.signers];
    this.calls = 0;
    this.signers.clear();
    this.updates = noUpdates();
    return { calls, rows: this.rows.take(), evidence: this.evidence.take(), ...updates, traces, signers };
  }
}
