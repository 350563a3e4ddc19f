// A rule's conditions in plain words. Each value comes as it is written in the file.
import type { RuleFileView } from '../../http/shared/api-types.js';
import { lookUp, VERDICTS } from './words.js';

type Phrase = (value: unknown) => string;
type Fields = Record<string, unknown>;

const EITHER = new Intl.ListFormat('en-GB', { type: 'disjunction' });
const many = (value: unknown): unknown[] => [value].flat();
const anyOf = (value: unknown, phrase: Phrase = String) => EITHER.format(many(value).map((one) => phrase(one)));
const flag =
  (yes: string, no: string): Phrase =>
  (value) =>
    /^(true|yes|on)$/i.test(String(value)) ? yes : no;
const verdictName: Phrase = (status) => lookUp(VERDICTS, String(status))?.name.toLowerCase() ?? String(status);

const CONDITIONS: Record<string, Phrase> = {
  status: (value) => `the call is ${anyOf(value, verdictName)}`,
  reason: (value) => `the reason is ${anyOf(value)}`,
  attest: (value) => `the attestation is ${anyOf(value)}`,
  spc: (value) => `it is signed by provider ${anyOf(value)}`,
  trunk: (value) => `it comes by the trunk ${anyOf(value)}`,
  caller: (value) => `the caller is ${anyOf(value)}`,
  called: (value) => `the called number is ${anyOf(value)}`,
  'caller-in': (value) => `the caller is in ${anyOf(value)}`,
  'called-in': (value) => `the called number is in ${anyOf(value)}`,
  anonymous: flag('the number is withheld', 'the number is shown'),
  'invalid-number': flag('the caller’s number cannot exist', 'the caller’s number can exist'),
  retargeted: flag('it was signed for a number that is not ours', 'it was signed for us'),
  'caller-name': (value) => `the name given is ${anyOf(value)}`,
  header: (value) => anyOf(value, headerPhrase),
  score: scorePhrase,
  known: flag('the caller is known', 'the caller is not known'),
  reported: reportedPhrase,
  replayed: flag('the signature was seen before', 'the signature is new'),
  diverted: flag('the call was forwarded', 'the call was not forwarded'),
  'verified-name': (value) => `the verified name is ${anyOf(value)}`,
  asserter: (value) => `the number is asserted by ${anyOf(value)}`,
  'we-called': (value) => `we called this number within ${value}`,
  rate: (value) => anyOf(value, ratePhrase),
  surge: flag('strangers are calling far faster than usual', 'there is no surge'),
  concurrent: (value) => anyOf(value, concurrentPhrase),
  hours: (value) => `the time is ${anyOf(value, hoursPhrase)}`,
  not: (value) => `not (${anyOf(value, conditionPhrase)})`,
};

const RATE_SUBJECTS = {
  spc: 'come from one provider',
  block: 'come from one block of a hundred numbers',
  called: 'go to one of our numbers',
};

function scorePhrase(score: unknown): string {
  const bounds = Object.entries(score as Fields).map(([side, points]) => `${side} ${points}`);
  return `the score is ${bounds.join(' and ')}`;
}

function reportedPhrase(reported: unknown): string {
  const { over = 0, by } = reported as Fields;
  if (by === 'called') return 'the called number has reported the caller';
  return Number(over) === 0 ? 'the caller was reported' : `over ${over} of our numbers reported the caller`;
}

function ratePhrase(rate: unknown): string {
  const { per, over, within } = rate as Fields;
  const subject = lookUp(RATE_SUBJECTS, String(per)) ?? `come from one ${per}`;
  return `over ${over} calls ${subject} within ${within}`;
}

function concurrentPhrase(concurrent: unknown): string {
  const { per, over } = concurrent as Fields;
  return `over ${over} calls at once ${lookUp(RATE_SUBJECTS, String(per)) ?? `come from one ${per}`}`;
}

function headerPhrase(header: unknown): string {
  const { name, is } = header as Fields;
  return is === undefined ? `it has the header ${name}` : `the header ${name} is ${anyOf(is)}`;
}

function hoursPhrase(hours: unknown): string {
  const { days, from, to, zone } = hours as Fields;
  return `${many(days ?? 'any day').join(', ')} from ${from ?? '00:00'} to ${to ?? '24:00'} in ${zone}`;
}

export function conditionPhrase(written: unknown): string {
  const phrases = Object.entries(written as Fields).map(
    ([key, value]) => lookUp(CONDITIONS, key)?.(value) ?? `${key}: ${JSON.stringify(value)}`,
  );
  return phrases.join(' and ');
}

/** What a file does with a call that none of its rules matches. */
export function otherwisePhrase({ role, on }: RuleFileView): string {
  const verdicts = (action: string) => Object.entries(on).flatMap(([status, set]) => (set === action ? status : []));
  const fates = Object.entries({ reject: 'rejected', annotate: 'passed on' })
    .filter(([action]) => verdicts(action).length > 0 && (action === 'reject' || role !== 'default'))
    .map(([action, fate]) => `a call that is ${anyOf(verdicts(action), verdictName)} is ${fate}`);
  const rest = role === 'default' ? 'is passed on' : 'is left to the next file';
  return [...fates, `${fates.length > 0 ? 'any other' : 'a call'} ${rest}`].join('; ');
}

/** A value on one line, as a rule file may write it. */
export function asWritten(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(asWritten).join(', ')}]`;
  if (typeof value !== 'object' || value === null)
    return /^[\w+][\w+./ -]*$/.test(`${value}`) ? `${value}` : JSON.stringify(value);
  return `{ ${Object.entries(value)
    .map(([key, inner]) => `${key}: ${asWritten(inner)}`)
    .join(', ')} }`;
}
