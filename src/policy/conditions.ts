// Turns a rule's `if` into functions over a call's facts.
import { formatDuration } from '../base/duration.js';
import type { KeyPath } from '../base/yaml-file.js';
import { isInvalidNumber } from '../identity/parties/valid-number.js';
import type { NumberSet } from '../lists/number-set.js';
import type { CallFacts } from './facts.js';
import { isDuring, localTime } from './hours.js';
import type { Condition, NumberList, Rate } from './model.js';
import type { When } from './schema.js';
import { isWithin } from './scope.js';

/** What a condition needs from the file that it stands in. */
export interface ConditionContext {
  country: string | undefined;
  numbers(entries: string[]): NumberSet;
  list(name: string): NumberList;
  rate(per: Rate['per'], within: number): Rate;
}

type Key = keyof When;
type Compiler<Value> = (value: Value, context: ConditionContext) => Condition;

const among =
  (fact: 'status' | 'reason' | 'attest' | 'trunk') =>
  (values: readonly (string | undefined)[]): Condition => ({
    holds: (call) => values.includes(call[fact]),
    describe: (call) => (call[fact] === undefined ? `the call has no ${fact}` : `${fact} is ${call[fact]}`),
  });

const whether = (read: (call: CallFacts) => boolean, wanted: boolean, subject: string, quality: string): Condition => ({
  holds: (call) => read(call) === wanted,
  describe: (call) => `${subject} is ${read(call) ? '' : 'not '}${quality}`,
});

const holdsParty = (numbers: NumberSet, call: CallFacts, party: 'caller' | 'called') =>
  numbers.has(call[party], call.at) ||
  (party === 'called' && call.addressed !== undefined && numbers.has(call.addressed, call.at));

const numbered =
  (party: 'caller' | 'called'): Compiler<string[]> =>
  (entries, context) => {
    const numbers = context.numbers(entries);
    const words = entries.length > 5 ? `among the rule's ${entries.length} numbers` : entries.join(' or ');
    const holds = (call: CallFacts) => holdsParty(numbers, call, party);
    return { holds, describe: (call) => `${party} ${call[party]} ${holds(call) ? 'matches' : 'is not'} ${words}` };
  };

const listed =
  (party: 'caller' | 'called'): Compiler<string[]> =>
  (names, context) => {
    const lists = names.map(context.list);
    const find = (call: CallFacts) => lists.find((list) => holdsParty(list.numbers, call, party));
    return {
      holds: (call) => find(call) !== undefined,
      describe(call) {
        const list = find(call);
        return `${party} ${call[party]} is ${list ? `in ${list.name}` : `not in ${names.join(' or ')}`}`;
      },
    };
  };

const comparable = (text: string) => text.normalize('NFC').toLowerCase().trim();

/** Letter case aside; a `*` at either end stands for any rest. */
function textMatcher(patterns: string[]): (text: string | undefined) => boolean {
  const tests = patterns.map(comparable).map((pattern) => {
    const core = pattern.replace(/^\*|\*$/g, '');
    if (pattern.startsWith('*'))
      return (text: string) => (pattern.endsWith('*') ? text.includes(core) : text.endsWith(core));
    return (text: string) => (pattern.endsWith('*') ? text.startsWith(core) : text === core);
  });
  return (text) => {
    const found = text && comparable(text);
    return !!found && tests.some((test) => test(found));
  };
}

// Cheap conditions come first, because the first that fails ends the rule.
const COMPILERS: { [K in Key]-?: Compiler<NonNullable<When[K]>> } = {
  status: among('status'),
  reason: among('reason'),
  attest: among('attest'),
  trunk: among('trunk'),
  spc: (codes) => ({
    holds: ({ spc }) => spc !== undefined && codes.includes(spc.toUpperCase()),
    describe: ({ spc }) => (spc === undefined ? 'the call has no verified spc' : `spc is ${spc}`),
  }),
  anonymous: (wanted) => whether((call) => call.anonymous, wanted, 'the caller', 'anonymous'),
  replayed: (wanted) => whether((call) => call.replayed, wanted, 'the signature', 'replayed'),
  diverted: (wanted) => whether((call) => call.diverted, wanted, 'the call', 'diverted'),
  retargeted: (wanted) => whether((call) => call.retargeted, wanted, 'the call', 'retargeted'),
  known: (wanted) => whether((call) => call.known, wanted, 'the caller', 'known'),
  surge: (wanted) => whether((call) => call.surge === true, wanted, 'the call', 'in a surge'),
  concurrent: (limits) => ({
    holds: ({ concurrent }) => limits.some(({ per, over }) => (concurrent?.[per] ?? 0) > over),
    describe: ({ concurrent }) => limits.map(({ per, over }) => countWords(per, over, concurrent?.[per])).join('; '),
  }),
  score: ({ over = -1, under = 101 }) => ({
    holds: ({ score }) => score !== undefined && score > over && score < under,
    describe: ({ score }) => (score === undefined ? 'the call has no score' : `the score is ${score}`),
  }),
  reported: ({ over, by }) => ({
    holds: (call) => (by ? Number(call.reportedByCalled) : call.reports) > over,
    describe: ({ reports, reportedByCalled }) =>
      by
        ? `the called number has ${reportedByCalled ? '' : 'not '}reported the caller`
        : `${reports} of our numbers reported the caller`,
  }),
  'we-called': (within) => ({
    holds: ({ at, weCalledAt }) => weCalledAt !== undefined && at - weCalledAt <= within,
    describe: ({ at, weCalledAt }) =>
      weCalledAt === undefined
        ? 'we have not called this number'
        : `we called this number ${roughly(at - weCalledAt)} ago`,
  }),
  'verified-name': (names) => {
    const matches = textMatcher(names);
    return {
      holds: ({ verifiedName }) => matches(verifiedName),
      describe: ({ verifiedName }) => (verifiedName ? `the verified name is "${verifiedName}"` : 'no name is verified'),
    };
  },
  'caller-name': (names) => {
    const matches = textMatcher(names);
    return {
      holds: ({ callerName }) => matches(callerName),
      describe: ({ callerName }) => (callerName ? `the caller's name is "${callerName}"` : 'the caller gives no name'),
    };
  },
  header: (wanted) => {
    const tests = wanted.map(({ name, is }) => ({ name, matches: textMatcher(is) }));
    const valuesOf = ({ headers }: CallFacts, name: string) =>
      (headers && Object.hasOwn(headers, name) && headers[name]) || [];
    const words = (name: string, [value]: string[]) =>
      value === undefined ? `there is no ${name}` : `${name} is "${value}"`;
    return {
      holds: (call) => tests.some(({ name, matches }) => valuesOf(call, name).some(matches)),
      describe: (call) => tests.map(({ name }) => words(name, valuesOf(call, name))).join('; '),
    };
  },
  asserter: (domains) => ({
    holds: ({ asserter }) => asserter !== undefined && domains.some((domain) => isWithin(asserter, domain)),
    describe: ({ asserter }) => (asserter ? `the asserter is ${asserter}` : 'no asserter is verified'),
  }),
  caller: numbered('caller'),
  called: numbered('called'),
  'caller-in': listed('caller'),
  'called-in': listed('called'),
  rate: (written, context) => {
    const limits = written.map(({ per, over, within }) => ({ rate: context.rate(per, within), over }));
    return {
      holds: (_, countOf) => limits.some(({ rate, over }) => (countOf(rate) ?? 0) > over),
      describe: (_, countOf) =>
        limits.map(({ rate, over }) => countWords(rate.per, over, countOf(rate), rate.within)).join('; '),
    };
  },
  hours: (spans) => ({
    holds: ({ at }) => spans.some((hours) => isDuring(hours, at)),
    describe: ({ at }) => `it is ${[...new Set(spans.map((hours) => localTime(hours, at)))].join(', ')}`,
  }),
  not: (alternatives, context) => {
    const groups = alternatives.map((when) => compileConditions(when, context));
    return {
      holds: (call, countOf) => !groups.some((group) => group.every((each) => each.holds(call, countOf))),
      describe(call, countOf) {
        const held = groups.find((group) => group.every((each) => each.holds(call, countOf)));
        const telling = held ?? groups.flat().filter((each) => !each.holds(call, countOf));
        return `${telling.map((each) => each.describe(call, countOf)).join(' and ')}${held ? ', which "not" rules out' : ''}`;
      },
    };
  },
  'invalid-number': (wanted, { country }) =>
    whether((call) => isInvalidNumber(call.caller, country), wanted, 'the caller', 'an invalid number'),
};

export function compileConditions(when: When, context: ConditionContext): Condition[] {
  return (Object.keys(COMPILERS) as Key[]).flatMap((key) => {
    const value = when[key];
    return value === undefined ? [] : (COMPILERS[key] as Compiler<typeof value>)(value, context);
  });
}

/** Each group of conditions in an `if`, those under `not` included, with its place in the file. */
export function groupsOf(when: When, path: KeyPath = []): { when: When; path: KeyPath }[] {
  return [{ when, path }, ...(when.not ?? []).flatMap((inner, index) => groupsOf(inner, [...path, 'not', index]))];
}

export function mentions(when: When, ...keys: Key[]): boolean {
  return groupsOf(when).some((group) => keys.some((key) => group.when[key] !== undefined));
}

function countWords(per: Rate['per'], over: number, count: number | undefined, within?: number): string {
  const subject = per === 'called' ? 'called number' : per;
  if (count === undefined) return `the call has no ${subject} to count by`;
  const when = within === undefined ? 'in progress' : `within ${formatDuration(within)}`;
  return `this is call ${count} of its ${subject} ${when}, and the limit is ${over}`;
}

function roughly(span: number): string {
  const unit = [86_400_000, 3_600_000, 60_000].find((size) => span >= size) ?? 1000;
  return formatDuration(Math.max(1, Math.floor(span / unit)) * unit);
}
