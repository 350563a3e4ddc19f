import { printable } from '../../base/text.js';
import { CHALLENGE_SKIP_REASONS } from '../../policy/challenge-skip.js';
import { reasonText } from '../../reputation/log-odds.js';
import { describeHop } from '../../sip/network.js';
import type { CallRecord, CallSummary, OutcomeFields } from '../../store/call-log/call-record.js';
import { CSV_HEAD, csvRows } from '../../store/call-log/csv.js';
import type { LogReader } from '../../store/call-log/reader.js';
import { tracebackOf } from '../../store/call-log/traceback.js';

/** A listing, as what comes before, for and after each page of calls. */
export interface Format {
  head: string;
  page(calls: CallSummary[], first: boolean): string;
  tail: string;
}

export const shortTime = (at: number) => new Date(at).toISOString().slice(0, 19).replace('T', ' ');
const seconds = (length: number) => `${Math.round(length / 1000)}s`;
const withDetail = (action: string, detail: string | null) => (detail ? `${action} ${detail}` : action);

/** A line of a table. The last cell has no width. */
export function tableRow(cells: string[], widths: number[]): string {
  const padded = cells.map((cell, column) => printable(cell).padEnd(widths[column] ?? 0));
  return `${padded.join('  ').trimEnd()}\n`;
}

const verdictOf = ({ status, attest, reason, scheme }: CallSummary) =>
  withDetail(status, attest && scheme === 'carrier' ? `${attest} (carrier)` : (attest ?? reason));

export function actionOf({ action, actionDetail, wouldBe, wouldBeDetail }: OutcomeFields): string {
  const done = withDetail(action, actionDetail);
  if (!wouldBe) return done;
  return `${action === 'annotate' ? '' : `${done}, `}would ${withDetail(wouldBe, wouldBeDetail)}`;
}

function outcomeOf({ result, code, duration, challenge, answeredBy }: CallSummary): string {
  const end = duration === null ? `${result} ${code}` : `${result} ${seconds(duration)}`;
  return `${end}${answeredBy ? ` (${answeredBy})` : ''}${challenge ? ` (challenge ${challenge})` : ''}`;
}

const CHALLENGE_DETAILS = {
  ...CHALLENGE_SKIP_REASONS,
  'wrong-key': 'the caller pressed a wrong key',
  'no-key': 'the caller pressed no key',
  'no-audio': 'no audio came from the caller; check that the ports of challenge.ports are open',
  'not-joined': 'the carrier or the PBX refused the re-INVITE that joins them',
};

export const tableFormat = () =>
  tableOf(['VERDICT', 'ACTION', 'OUTCOME', 'RULE'], (call) => [
    verdictOf(call),
    actionOf(call),
    outcomeOf(call),
    call.rule ?? '',
  ]);

export const outboundFormat = () =>
  tableOf(['TRUNK', 'OUTCOME', 'CAUSE'], (call) => [call.trunk, outcomeOf(call), call.reason ?? '']);

export const tracebackFormat = (reader: LogReader): Format => ({
  head: '',
  page: (calls) =>
    calls
      .flatMap(({ id }) => reader.get(id) ?? [])
      .map((call) => `${tracebackOf(call)}\n`)
      .join(''),
  tail: '',
});

function tableOf(further: string[], cellsOf: (call: CallSummary) => string[]): Format {
  const titles = ['ID', 'TIME (UTC)', 'CALLER', 'CALLED', ...further];
  let widths: number[] = [];
  return {
    head: '',
    page(calls, first) {
      const rows = calls.map((call) => [
        String(call.id),
        shortTime(call.at),
        call.caller,
        call.called,
        ...cellsOf(call),
      ]);
      if (first) {
        rows.unshift(titles);
        widths = titles.map((_, column) => Math.min(36, Math.max(...rows.map((row) => row[column]?.length ?? 0))));
      }
      return rows.map((row) => tableRow(row, widths)).join('');
    },
    tail: '',
  };
}

export const jsonFormat: Format = {
  head: '{"calls":[',
  page: (calls, first) => `${first ? '' : ','}\n${calls.map((call) => JSON.stringify(call)).join(',\n')}`,
  tail: '\n]}\n',
};

export const csvFormat: Format = { head: CSV_HEAD, page: csvRows, tail: '' };

const SPARED = {
  monitor: 'by monitor mode',
  'call-back': 'as a call back after an emergency call',
  'missing-file': 'because a file that might have allowed it did not load',
};

export function describeCall(call: CallRecord): string {
  const fields: [string, string | null | undefined][] = [
    ['Time', `${shortTime(call.at)} UTC`],
    ['Caller', call.callerName ? `${call.caller} (${call.callerName})` : call.caller],
    ['Also', call.facts.otherCallers?.join(', ')],
    ['Called', call.called],
    ['Trunk', call.trunk],
    ['Source', call.source && describeHop(call.source)],
    ['Call-ID', call.callId],
    ['Verdict', `${verdictOf(call)}: ${call.detail}`],
    ['Verstat', call.verstat],
    ['Signer', call.spc],
    ['Replayed', call.facts.replayed ? 'yes' : undefined],
    ['Retarget', call.facts.retargeted ? 'signed for a number that is not ours' : undefined],
    ['Score', call.score?.toString()],
    ['Action', actionOf(call)],
    ['Spared', call.spared && SPARED[call.spared]],
    ['Rule', call.ruleAt ? `${call.rule} (${call.ruleAt.file}:${call.ruleAt.line})` : call.rule],
    ['Outcome', outcomeOf(call)],
    ['Ending', call.endedBy ? `${call.disposition}; ended by ${call.endedBy}` : call.disposition],
    ['Talk', call.talk ? seconds(call.talk) : undefined],
    ['Why', call.challengeDetail && CHALLENGE_DETAILS[call.challengeDetail]],
  ];
  const checks = call.checks.map(({ name, ok, detail }) => [ok ? 'ok' : 'FAILED', `${name}: ${detail}`]);
  const tokens = call.tokens.flatMap(({ claims, url, chain = [] }) => [
    ['Claims', claims && JSON.stringify(claims)],
    ['From URL', url],
    ...chain.map(({ subject, notAfter }) => ['Chain', `${subject}, until ${shortTime(notAfter)}`]),
  ]);
  const block = (rows: (string | null | undefined)[][]) =>
    rows.map(([label, value]) => (label && value ? tableRow([label, value], [8]) : '')).join('');
  const reasons = call.reasons.map((reason) => ['Because', reasonText(reason)]);
  return [fields, reasons, checks, tokens].map(block).filter(Boolean).join('\n');
}
