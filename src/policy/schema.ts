// The shape of a rule file. policies/schema.json says the same to editors.
import { z } from 'zod';
import { duration, flag, integer, listOf, parsed, section } from '../base/fields.js';
import { SCHEMES, STATUSES } from '../identity/verdict.js';
import { header } from '../sip/message.js';
import { parseUri } from '../sip/uri.js';
import { CHALLENGE_SKIP_REASONS, type ChallengeSkipReason } from './challenge-skip.js';
import { hoursSchema } from './hours.js';

const DAY = 86_400_000;
const DEEPEST_NOT = 4;

const text = parsed('some text on one line', (value) => (value.trim() && !/\p{Cc}/u.test(value) ? value : undefined));
const shortText = (most: number) => text.refine((value) => value.length <= most, `expected at most ${most} characters`);
const lowerCase = text.transform((value) => value.toLowerCase());
const upperCase = text.transform((value) => value.toUpperCase());
const span = (most: number, words: string) =>
  duration.refine((value) => value >= 1000 && value <= most, `expected a length of time from 1s to ${words}`);

const points = integer(0, 100);
const status = z.enum(STATUSES);
const attest = upperCase.pipe(z.enum(['A', 'B', 'C']));
const domain = parsed('a domain name such as example.com', (value) =>
  /^[\w-]+(\.[\w-]+)*$/.test(value) ? value.toLowerCase() : undefined,
);

/** Elsewhere a key without a value counts as absent. Here that would silently widen a rule, perhaps to every call. */
function filled<T extends z.ZodType>(schema: T, only?: string) {
  return z.preprocess((value, context) => {
    for (const [key, item] of Object.entries(typeof value === 'object' ? (value ?? {}) : {})) {
      if (item != null || (only && key !== only)) continue;
      context.addIssue({ code: 'custom', path: [key], message: 'this has no value; give one, or remove the key' });
    }
    return value;
  }, schema);
}

const headerKey = parsed('the name of a header, such as X-Spam-Score', (value) =>
  /^[\w.!%*+`'~-]+$/.test(value) ? header(value, '').key : undefined,
);

const conditionFields = {
  status: listOf(status).optional(),
  reason: listOf(lowerCase).optional(),
  attest: listOf(attest).optional(),
  spc: listOf(upperCase).optional(),
  trunk: listOf(text).optional(),
  caller: listOf(text).optional(),
  called: listOf(text).optional(),
  'caller-in': listOf(text).optional(),
  'called-in': listOf(text).optional(),
  anonymous: flag.optional(),
  'invalid-number': flag.optional(),
  replayed: flag.optional(),
  diverted: flag.optional(),
  retargeted: flag.optional(),
  'verified-name': listOf(text).optional(),
  'caller-name': listOf(text).optional(),
  header: listOf(filled(section({ name: headerKey, is: listOf(text).prefault('*') }))).optional(),
  asserter: listOf(domain).optional(),
  'we-called': span(366 * DAY, '366d').optional(),
  score: filled(section({ over: points.optional(), under: points.optional() }))
    .refine(
      ({ over, under }) => over !== undefined || under !== undefined,
      'expected over or under, as in { over: 70 }',
    )
    .optional(),
  known: flag.optional(),
  reported: filled(section({ over: integer(0, 100_000).default(0), by: z.enum(['called']).optional() })).optional(),
  rate: listOf(
    section({
      per: z.enum(['caller', 'block', 'called', 'spc', 'trunk']),
      over: integer(0, 10_000_000),
      within: span(7 * DAY, '7d'),
    }),
  ).optional(),
  surge: flag.optional(),
  concurrent: listOf(section({ per: z.enum(['trunk', 'called', 'caller']), over: integer(0, 1_000_000) })).optional(),
  hours: listOf(hoursSchema).optional(),
};

export type When = z.output<z.ZodObject<typeof conditionFields>> & { not?: When[] | undefined };

function conditions(depth: number): z.ZodType<When> {
  const not =
    depth < DEEPEST_NOT
      ? listOf(conditions(depth + 1).refine((when) => Object.keys(when).length > 0, 'expected a condition'))
      : z.never({ error: `"not" can be nested ${DEEPEST_NOT} deep at most` });
  return filled(section({ ...conditionFields, not: not.optional() }));
}

// 401 and 407 would need a challenge.
const code = integer(400, 699).refine((value) => value !== 401 && value !== 407, '401 and 407 ask for a password');
const target = parsed('an extension or number such as 700, or a SIP URI', (value) => {
  if (/^[\w+*#.!~'-]{1,64}$/.test(value)) return value;
  const uri = /^[!-~]{1,256}$/.test(value) ? parseUri(value) : undefined;
  return uri?.host && uri.headers === undefined ? value : undefined;
});

const ACTIONS = ['allow', 'reject', 'label', 'divert', 'challenge'] as const;
const OWNERS = { code: 'reject', text: 'label', to: 'divert', else: 'challenge' } as const;
/** `then: allow` stands for `then: { action: allow }`. */
const orAction = (value: unknown) => (typeof value === 'string' ? { action: value } : value);

type Owned = { action: string } & { [key in keyof typeof OWNERS]?: unknown };

function checkOwners(then: Owned, context: z.RefinementCtx): void {
  for (const key of ['code', 'text', 'to', 'else'] as const) {
    const [given, owned] = [then[key] !== undefined, OWNERS[key] === then.action];
    if (given === owned || (owned && (key === 'code' || key === 'else'))) continue;
    const message = given ? `this belongs to ${OWNERS[key]}, not ${then.action}` : `${then.action} needs this`;
    context.addIssue({ code: 'custom', path: [key], message });
  }
}

const wording = { text: shortText(64).optional(), to: target.optional() };
const fallback = section({
  action: z.enum(['divert', 'label'], { error: 'expected divert or label; without "else", a failure hangs up' }),
  ...wording,
}).superRefine(checkOwners);
const details = { code: code.optional(), ...wording, else: z.preprocess(orAction, fallback).optional() };
const action = section({ action: z.enum(ACTIONS), ...details }).superRefine(checkOwners);

const rule = section({
  name: shortText(100).optional(),
  if: conditions(0).optional(),
  // biome-ignore lint/suspicious/noThenProperty: the key's name in rule files; its value is never a function
  then: z.preprocess(orAction, action),
});

const instant = parsed('a time with its offset, such as 2026-01-15T09:30:00-05:00', (value) => {
  const at = /^\d{4}-\d\d-\d\d[T ][\d:.]+ ?(Z|[+-]\d\d:?\d\d)$/i.test(value) ? Date.parse(value) : Number.NaN;
  return Number.isNaN(at) ? undefined : at;
});

const test = section({
  name: text.optional(),
  call: section({
    status: status.optional(),
    reason: lowerCase.optional(),
    attest: attest.optional(),
    spc: upperCase.optional(),
    trunk: text.optional(),
    caller: text.optional(),
    called: text.optional(),
    'from-domain': domain.optional(),
    'to-domain': domain.optional(),
    'proven-domain': domain.optional(),
    anonymous: flag.optional(),
    replayed: flag.optional(),
    diverted: flag.optional(),
    retargeted: flag.optional(),
    'verified-name': text.optional(),
    'caller-name': text.optional(),
    header: listOf(section({ name: headerKey, is: text })).optional(),
    asserter: domain.optional(),
    'we-called': duration.optional(),
    score: points.optional(),
    known: flag.optional(),
    reported: integer(0, 100_000).optional(),
    'reported-by-called': flag.optional(),
    'call-back': flag.optional(),
    unaskable: z.enum(Object.keys(CHALLENGE_SKIP_REASONS) as ChallengeSkipReason[]).optional(),
    challenge: z.enum(['passed', 'failed']).optional(),
    rate: integer(1, 100_000_000).optional(),
    surge: flag.optional(),
    concurrent: integer(1, 100_000_000).optional(),
    at: instant.optional(),
  }).prefault({}),
  expect: z.preprocess(
    orAction,
    section({ action: z.enum(['annotate', ...ACTIONS]), rule: text.optional(), ...details }),
  ),
});

export type RuleTest = z.output<typeof test>;

// These go between quotes and semicolons in a Reason header.
const contact = (expected: string, form: RegExp) =>
  parsed(expected, (value) => (form.test(value) && /^[!#-:<-[\]-~]{1,200}$/.test(value) ? value : undefined));

const redress = section({
  url: contact('an https URL without ; or quotes', /^https:\/\/./).optional(),
  email: contact('an e-mail address', /^[^@]+@[^@]+$/).optional(),
  tel: contact('a number such as +12025550100', /^\+\d{4,15}$/).optional(),
});

const response = z.enum(['annotate', 'reject']).optional();

export const ruleFileSchema = section({
  mode: z.enum(['enforce', 'monitor']).optional(),
  trunks: listOf(text).optional(),
  freshness: span(DAY, '24h').optional(),
  'diverted-freshness': span(DAY, '24h').optional(),
  schemes: listOf(z.enum(SCHEMES)).optional(),
  on: section({
    'no-identity': response,
    'bad-info': response,
    'bad-credential': response,
    invalid: response,
    stale: response,
  }).prefault({}),
  annotate: section({
    verstat: z.enum(['uri', 'user']).optional(),
    levels: flag.optional(),
    'strip-identity': flag.optional(),
  }).prefault({}),
  redress: z.preprocess((value) => (typeof value === 'string' ? { url: value } : value), redress.optional()),
  rules: z.array(filled(rule, 'if')).default([]),
  tests: z.array(test).default([]),
});

export type WrittenRule = z.output<typeof rule>;
