// CSV with the columns of `stirgate calls --csv`, in any order, and perhaps `direction` and `report`.
import { STATUSES, type Status, type Verstat } from '../../identity/verdict.js';
import type { Outcome } from '../../screen/decision.js';
import { detach } from '../../sip/syntax.js';
import { ACTION_NAMES, CHALLENGE_RESULTS, RESULTS } from '../call-log/call-record.js';
import { callerIn, type Layout, partyIn, type Reading, type RowCall, type Site, shown, timeIn } from './cells.js';

export const NEEDED_COLUMNS = ['at', 'caller', 'called'];

const VERSTATS = [
  'TN-Validation-Passed',
  'TN-Validation-Passed-B',
  'TN-Validation-Passed-C',
  'TN-Validation-Failed',
  'No-TN-Validation',
] as const;
const CHOICES = {
  direction: ['inbound', 'outbound'],
  report: ['spam', 'wanted'],
  status: STATUSES,
  verstat: VERSTATS,
  attest: ['A', 'B', 'C'],
  action: ACTION_NAMES,
  result: RESULTS,
  challenge: CHALLENGE_RESULTS,
} as const;
type Choices = { -readonly [Name in keyof typeof CHOICES]?: (typeof CHOICES)[Name][number] };

export const columnName = (title: string) => title.toLowerCase().replace(/[\s_-]/g, '');

export function namedColumns(titles: string[], site: Site): Layout {
  const places = new Map(titles.map((title, place) => [columnName(title), place]));
  const choices = Object.entries(CHOICES)
    .filter(([name]) => places.has(name))
    .map(([name, values]) => ({ name, values, byText: new Map(values.map((value) => [value.toLowerCase(), value])) }));

  function read(cells: string[]): Reading {
    // An export puts an apostrophe before what a spreadsheet would take for a formula.
    const cell = (name: string) => {
      const text = cells[places.get(name) ?? -1]?.trim() ?? '';
      return text.startsWith("'") ? text.slice(1) : text;
    };
    const fault = (name: string, expected: string) => ({
      fault: `${name} is ${shown(cell(name))}; expected ${expected}`,
    });
    if (cells.slice(titles.length).some(Boolean))
      return { fault: `it has more cells than the ${titles.length} titles` };
    const at = timeIn(cell('at'), 'Z');
    if (at === undefined) return fault('at', 'a time such as 2026-01-15T09:30:00Z');
    const from = callerIn(cell('caller'), site);
    if (!from) return fault('caller', 'a number or a SIP URI');
    const called = partyIn(cell('called'), site);
    if (called === undefined) return fault('called', 'a number or a SIP URI');
    const [code, duration] = [cell('code'), cell('duration')];
    if (code && !/^[1-6]\d\d(\.0+)?$/.test(code)) return fault('code', 'a SIP code such as 200');
    if (duration && !/^\d{1,12}(\.\d+)?$/.test(duration)) return fault('duration', 'milliseconds');
    const chosen: Record<string, string> = {};
    for (const { name, values, byText } of choices) {
      const text = cell(name);
      const value = byText.get(text.toLowerCase());
      if (value) chosen[name] = value;
      else if (text) return fault(name, values.join(', '));
    }

    const { direction = 'inbound', report, action, attest, verstat } = chosen as Choices;
    const status = (chosen as Choices).status ?? statusOf(chosen, cell('spc'));
    const verified = status === 'verified';
    const level = attest ?? (verstat?.startsWith('TN-Validation-Passed-') ? (verstat.at(-1) as 'B' | 'C') : undefined);
    const outcome = outcomeOf(chosen, Number(code), Number(duration));
    return {
      at,
      direction,
      caller: from.caller,
      callerName: detach(cell('callername')),
      called,
      anonymous: from.anonymous,
      trunk: cell('trunk') || undefined,
      status,
      reason: cell('reason') || undefined,
      verstat: verstat ?? verstatOf(status, level),
      attest: verified ? level : undefined,
      spc: (verified && cell('spc')) || undefined,
      action,
      outcome,
      duration: duration && outcome.result === 'answered' ? Number(duration) : undefined,
      report,
    };
  }
  return { name: 'CSV with named columns', read };
}

function statusOf({ attest, verstat }: Choices, spc: string): Status {
  if (verstat === 'TN-Validation-Failed') return 'invalid';
  return attest || spc || verstat?.startsWith('TN-Validation-Passed') ? 'verified' : 'no-identity';
}

function verstatOf(status: Status, attest: RowCall['attest']): Verstat {
  if (status === 'no-identity' || status === 'bad-info') return 'No-TN-Validation';
  if (status !== 'verified') return 'TN-Validation-Failed';
  return attest === 'B' || attest === 'C' ? `TN-Validation-Passed-${attest}` : 'TN-Validation-Passed';
}

function outcomeOf({ result, action, challenge }: Choices, code: number, duration: number): Outcome {
  let outcome: Outcome;
  // Where the row says that stirgate let the call through, it was the PBX that rejected it.
  if (result === 'rejected' && action !== undefined && action !== 'reject') outcome = { result: 'failed', code };
  else if (result) outcome = { result, code };
  else if (code >= 300) outcome = { result: 'failed', code };
  else outcome = { result: duration > 0 || code >= 200 ? 'answered' : 'queried', code };
  if (challenge === 'passed' || challenge === 'fax') outcome.challenge = { result: challenge };
  if (challenge === 'failed') outcome.challenge = { result: challenge, detail: 'no-key' };
  return outcome;
}
