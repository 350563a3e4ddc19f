// What loads, and yet cannot do what it seems to say.

import { nearest } from '../base/fields.js';
import { TimeSlice } from '../base/time-slice.js';
import type { SchemeName } from '../identity/verdict.js';
import { EntryReader, quoted } from '../lists/entry.js';
import { groupsOf } from './conditions.js';
import type { Policies, Rule, RuleFile, Warning } from './model.js';
import type { When } from './schema.js';
import { ruleScopeOf } from './scope.js';

/** Only a verified call has these. */
const PROOFS = ['attest', 'spc', 'verified-name', 'asserter'] as const;
/** So many earlier rules are compared with each rule. */
const MOST_COMPARED = 500;

export async function lintPolicies(policies: Policies, trunks: readonly string[]): Promise<Warning[]> {
  const slice = new TimeSlice();
  const warnings = [...policies.strays, ...policies.lists.flatMap((list) => list.warnings)];
  const schemes = new Set(policies.files.flatMap((file) => file.schemes ?? []));
  const entries = new EntryReader(policies.country);
  for (const file of policies.files) {
    const warn = (line: number | undefined, message: string) => warnings.push({ file: file.path, line, message });
    for (const name of file.trunks) if (!trunks.includes(name)) warn(undefined, `trunks: ${noTrunk(name, trunks)}`);
    if (file.role === 'from' && file.trunks.length === 0) {
      const loose = loosenings(file, policies);
      const fix = `holds only where a signature proves ${file.domain}; name the trunks that it holds for under "trunks"`;
      if (loose.length > 0) warn(undefined, `From can be forged, so what loosens here (${loose.join(', ')}) ${fix}`);
    }
    for (const [index, rule] of file.rules.entries()) {
      if (slice.isOver) await slice.next();
      const cause =
        contradiction(rule.when, schemes) ?? shadow(rule, file.rules.slice(0, Math.min(index, MOST_COMPARED)));
      const named = groupsOf(rule.when).flatMap(({ when }) => when.trunk ?? []);
      const unknown = named.find((name) => !trunks.includes(name));
      const never =
        cause ?? (unknown && rule.when.trunk?.every((name) => !trunks.includes(name)) && noTrunk(unknown, trunks));
      if (never) warn(rule.line, `the rule "${rule.name}" can never match: ${never}`);
      else if (unknown) warn(rule.line, `the rule "${rule.name}": ${noTrunk(unknown, trunks)}`);
      for (const { when } of groupsOf(rule.when)) {
        for (const doubt of oddValues(when, entries)) warn(rule.line, `the rule "${rule.name}": ${doubt}`);
      }
    }
  }
  return warnings;
}

/** Values that read well, and that no call is likely to have. */
function* oddValues(when: When, entries: EntryReader): Generator<string> {
  for (const key of ['caller', 'called'] as const) {
    for (const text of when[key] ?? []) {
      const entry = entries.read(text);
      const doubt = 'fault' in entry ? undefined : entries.doubtAbout(entry);
      if (doubt) yield `${key} ${quoted(text)} ${doubt}`;
    }
  }
  for (const key of ['spc', 'reason'] as const) {
    for (const text of when[key] ?? []) {
      const parts = text.split(/[\s,;]+/).filter(Boolean);
      if (parts.length > 1) yield `${key} ${quoted(text)} is read as one value; write several as [${parts.join(', ')}]`;
    }
  }
}

function noTrunk(name: string, trunks: readonly string[]): string {
  return `there is no trunk "${name}"; the nearest is "${nearest(name, trunks)}"`;
}

function contradiction(when: When, schemes: Set<SchemeName>): string | undefined {
  const empty = Object.entries(when).find(
    ([key, value]) => key !== 'not' && Array.isArray(value) && value.length === 0,
  );
  if (empty) return `"${empty[0]}" is an empty list`;
  const proof = PROOFS.find((key) => when[key]) ?? (['diverted', 'retargeted'] as const).find((key) => when[key]);
  if (proof && when.status && !when.status.includes('verified')) return `only a verified call has "${proof}"`;
  if (when.reason && (proof || when.status?.every((status) => status === 'verified'))) {
    return 'a verified call has no "reason"';
  }
  if (when.replayed && when.status?.every((status) => status !== 'verified' && status !== 'invalid')) {
    return 'only a valid signature can be "replayed"';
  }
  const { over = -1, under = 101 } = when.score ?? {};
  if (under - over < 2) return 'no score from 0 to 100 is within its "score"';
  if (when.reported?.by && when.reported.over > 0)
    return 'the called number counts once, so "by: called" needs "over: 0"';
  if (when.asserter && !schemes.has('p-asserter')) return 'no file has p-asserter among its "schemes"';
  const { not = [], ...rest } = when;
  const known: When = proof ? { ...rest, status: ['verified'] } : rest;
  return not.some((excluded) => implies(known, excluded)) ? '"not" rules out all that the rest allows' : undefined;
}

function shadow(rule: Rule, earlier: Rule[]): string | undefined {
  // Those who cannot be asked go on to later rules.
  const leavesSome = ({ action }: Rule) => action.type === 'challenge' && rule.action.type !== 'challenge';
  const first = earlier.find(
    (other) =>
      (rule.needsVouchedCaller || !other.needsVouchedCaller) && !leavesSome(other) && implies(rule.when, other.when),
  );
  return first && `"${first.name}" on line ${first.line} takes all its calls first`;
}

const same = (one: unknown, other: unknown) => one === other || JSON.stringify(one) === JSON.stringify(other);

/** Whether `wide` surely holds wherever `narrow` does. */
function implies(narrow: When, wide: When): boolean {
  return (Object.keys(wide) as (keyof When)[]).every((key) => {
    if (key === 'not')
      return (wide.not ?? []).every((excluded) => narrow.not?.some((other) => implies(excluded, other)));
    if (key === 'we-called') return (narrow[key] ?? Number.POSITIVE_INFINITY) <= (wide[key] ?? 0);
    if (key === 'score') {
      const [{ over = -1, under = 101 } = {}, outer = {}] = [narrow.score, wide.score];
      return narrow.score !== undefined && over >= (outer.over ?? -1) && under <= (outer.under ?? 101);
    }
    if (key === 'reported') {
      return narrow.reported?.by === wide.reported?.by && (narrow.reported?.over ?? -1) >= (wide.reported?.over ?? 0);
    }
    if (key === 'concurrent') {
      return !!narrow.concurrent?.every(({ per, over }) =>
        wide.concurrent?.some((other) => other.per === per && other.over <= over),
      );
    }
    if (key === 'rate') {
      return !!narrow.rate?.every(({ per, over, within }) =>
        wide.rate?.some((other) => other.per === per && other.over <= over && other.within >= within),
      );
    }
    const proven = key === 'status' && PROOFS.some((proof) => narrow[proof]);
    const [few, many] = [proven ? ['verified'] : narrow[key], wide[key]];
    if (!Array.isArray(few) || !Array.isArray(many)) return few === many;
    return few.every((value) => many.some((other) => same(value, other) || covers(other, value)));
  });
}

function covers(pattern: unknown, value: unknown): boolean {
  if (typeof pattern !== 'string' || typeof value !== 'string') return false;
  return pattern.length > 1 && pattern.endsWith('*') && value.startsWith(pattern.slice(0, -1));
}

/** What a `from/` file sets more loosely than default.yaml. */
function loosenings(file: RuleFile, policies: Policies): string[] {
  const { rejects, verify, annotate } = ruleScopeOf(policies, { fromDomain: '', toDomain: '' });
  // These schemes sign for a domain, so the file has a way to be proven.
  if ((file.schemes ?? verify.schemes).some((scheme) => scheme === 'rfc4474' || scheme === 'draft-06')) return [];
  const { verstat = annotate.verstat, stripIdentity = annotate.stripIdentity, levels } = file.annotate;
  const restricts = (rules: Rule[]) => rules.some((rule) => rule.action.type !== 'allow');
  const exemptsFromItself = restricts(file.rules) || Object.values(file.on).includes('reject');
  const found = {
    on: Object.entries(file.on).some(([status, answer]) => answer === 'annotate' && rejects.has(status)),
    mode: file.mode === 'monitor' && !exemptsFromItself,
    freshness: (file.freshness ?? 0) > verify.freshness,
    schemes: file.schemes?.some((scheme) => !verify.schemes.includes(scheme)),
    annotate:
      verstat !== annotate.verstat || stripIdentity !== annotate.stripIdentity || (levels === false && annotate.levels),
    allow: !exemptsFromItself && file.rules.length > 0,
  };
  return Object.entries(found).flatMap(([key, loose]) => (loose ? key : []));
}
