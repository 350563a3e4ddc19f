// CSV with the columns of `stirgate calls --csv`, in any order, and perhaps `direction` and `report`.

import { STATUSES, type Status, type Verstat } from '../../identity/verdict.js';
import { tidy } from '../../lists/entry.js';
import type { Outcome } from '../../screen/decision.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import { copyString } from '../../sip/syntax.js';
import { ACTION_NAMES, CHALLENGE_RESULTS, RESULTS } from '../call-log/call-record.js';
import {
  byTitle,
  callerIn,
  columnName,
  durationIn,
  partyIn,
  roundedNumber,
  shown,
  stampIn,
  timeFault,
  timeIn,
} from './cells.js';
import type { RecordLayout, RecordLeg, RecordSite, RowFault } from './layout.js';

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
  answeredBy: ['person', 'voicemail', 'menu', 'queue'],
} as const;
type Choices = { -readonly [Name in keyof typeof CHOICES]?: (typeof CHOICES)[Name][number] };

/** Only stirgate's own export has these, and its lengths are milliseconds however short. */
const OWN_COLUMNS = ['verstat', 'action', 'rule'];
const CODE = /^[1-6]\d\d(\.0+)?$/;
const LENGTH = 'milliseconds, or a length such as 95s or 0:01:35';
const numberIn = (cell: string) => (cell.includes(':') ? cell : tidy(cell));

export function namedColumns(titles: string[], site: RecordSite): RecordLayout {
  const names = titles.map(columnName);
  const cellOf = byTitle(titles);
  const lengths = [new LengthColumn('duration', names), new LengthColumn('talk', names)];
  const choices = Object.entries(CHOICES)
    .map(([name, values]) => ({ name, title: columnName(name), values }))
    .filter(({ title }) => names.includes(title))
    .map((choice) => ({ ...choice, byText: new Map(choice.values.map((value) => [value.toLowerCase(), value])) }));

  function read(cells: string[]): RecordLeg | RowFault {
    const cell = (name: string) => cellOf(cells, name);
    const fault = (name: string, expected: string) => ({
      fault: `${name} is ${shown(cell(columnName(name)))}; expected ${expected}`,
    });
    if (cells.slice(titles.length).some(Boolean))
      return { fault: `it has more cells than the ${titles.length} titles` };
    const at = timeIn(cell('at'), 'Z');
    if (at === undefined) return timeFault('at', cell('at'), '2026-01-15T09:30:00Z');
    const from = callerIn(numberIn(cell('caller')), site);
    if (!from) return roundedNumber('caller', cell('caller')) ?? fault('caller', 'a number or a SIP URI');
    const called = partyIn(numberIn(cell('called')), site);
    if (!called) return roundedNumber('called', cell('called')) ?? fault('called', 'a number or a SIP URI');
    const code = cell('code');
    if (code && !CODE.test(code)) return fault('code', 'a SIP code such as 200');
    const times: (number | undefined)[] = [];
    for (const column of lengths) {
      const text = cell(column.title);
      times.push(text ? column.read(text) : undefined);
      if (text && times.at(-1) === undefined) return fault(column.title, LENGTH);
    }
    const [duration, talk] = times;
    const chosen: Record<string, string> = {};
    for (const { name, title, values, byText } of choices) {
      const text = cell(title);
      const value = byText.get(text.toLowerCase());
      if (value) chosen[name] = value;
      else if (text) return fault(name, values.join(', '));
    }

    const { direction = 'inbound', report, action, attest, verstat, answeredBy } = chosen as Choices;
    const status = (chosen as Choices).status ?? statusOf(chosen, cell('spc'));
    const verified = status === 'verified';
    const level = attest ?? (verstat?.startsWith('TN-Validation-Passed-') ? (verstat.at(-1) as 'B' | 'C') : undefined);
    const outcome = outcomeOf(chosen, Number(code), Boolean(duration || talk || answeredBy));
    const call: PastCall = {
      row: 0,
      file: 0,
      at,
      direction,
      caller: from.caller,
      callerName: copyString(cell('callername')),
      called,
      anonymous: from.anonymous,
      trunk: copyString(cell('trunk')) || undefined,
      status,
      reason: copyString(cell('reason')) || undefined,
      verstat: verstat ?? verstatOf(status, level),
      attest: verified ? level : undefined,
      spc: (verified && copyString(cell('spc'))) || undefined,
      action,
      outcome,
      duration: outcome.result === 'answered' || answeredBy ? duration : undefined,
      answeredBy,
      talk,
      report,
    };
    return { call, internal: false, links: [] };
  }

  /** Only the plain forms count here, and neither `answeredBy` nor `talk`. */
  function keyCall(cells: string[]) {
    const cell = (name: string) => cellOf(cells, name);
    const at = stampIn(cell('at'), 'Z');
    const [caller, called] = [callerIn(cell('caller'), site)?.caller, partyIn(cell('called'), site)];
    const sound =
      !cells.slice(titles.length).some(Boolean) &&
      CODE.test(cell('code') || '200') &&
      /^(\d{1,12}(\.\d+)?)?$/.test(cell('duration')) &&
      choices.every(
        ({ title, byText }) => title === 'answeredby' || !cell(title) || byText.has(cell(title).toLowerCase()),
      );
    return sound && at && caller && called ? { at, caller, called } : undefined;
  }

  const own = OWN_COLUMNS.every((name) => names.includes(name));
  const verdict = () => (own ? undefined : lengths.map((column) => column.doubt()).find(Boolean));
  return { name: 'CSV with named columns', read, keyCall, verdict };
}

function statusOf({ attest, verstat }: Choices, spc: string): Status {
  if (verstat === 'TN-Validation-Failed') return 'invalid';
  return attest || spc || verstat?.startsWith('TN-Validation-Passed') ? 'verified' : 'no-identity';
}

function verstatOf(status: Status, attest: PastCall['attest']): Verstat {
  if (status === 'no-identity' || status === 'bad-info') return 'No-TN-Validation';
  if (status !== 'verified') return 'TN-Validation-Failed';
  return attest === 'B' || attest === 'C' ? `TN-Validation-Passed-${attest}` : 'TN-Validation-Passed';
}

function outcomeOf({ result, action, challenge }: Choices, code: number, answered: boolean): Outcome {
  let outcome: Outcome;
  // Where the row says that stirgate let the call through, it was the PBX that rejected it.
  if (result === 'rejected' && action !== undefined && action !== 'reject') outcome = { result: 'failed', code };
  else if (result) outcome = { result, code };
  else if (code >= 300) outcome = { result: 'failed', code };
  else outcome = { result: answered || code >= 200 ? 'answered' : 'queried', code };
  if (challenge === 'passed' || challenge === 'fax') outcome.challenge = { result: challenge };
  if (challenge === 'failed') outcome.challenge = { result: challenge, detail: 'no-key' };
  return outcome;
}

// The column `duration` or `talk`. A bare number is milliseconds, unless the title names a unit, as `duration_s` does.
const UNITS = { '': 1, ms: 1, s: 1000, sec: 1000, secs: 1000, seconds: 1000 };

class LengthColumn {
  /** Its `columnName`. */
  readonly title: string;
  private readonly unit: number;
  /** How many more of its bare numbers are below a second than not. */
  private brief = 0;

  constructor(
    readonly name: string,
    titles: string[],
  ) {
    const [suffix, unit] = Object.entries(UNITS).find(([each]) => titles.includes(name + each)) ?? ['', 1];
    [this.title, this.unit] = [name + suffix, unit];
  }

  read(cell: string): number | undefined {
    const length = durationIn(cell, this.unit);
    if (length && Number(cell)) this.brief += length < 1000 ? 1 : -1;
    return length;
  }

  /** Few calls last less than a second, and few more than a thousand. */
  doubt(): string | undefined {
    const { name } = this;
    if (this.title !== name || this.brief <= 0) return undefined;
    return `"${name}" is in milliseconds, but most of it is below 1000; if it is in seconds, name the column ${name}_s, and if not, ${name}_ms`;
  }
}
