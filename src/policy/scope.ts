// Which files cover a call, and what their settings come to.
import { BoundedMap } from '../base/bounded-map.js';
import { FAILED_STATUSES, type FailedVerdictStatus, type VerifySettings } from '../identity/verdict.js';
import type { CallFacts } from './facts.js';
import type { AnnotateSettings, Policies, Rate, Redress, Rule, RuleFile } from './model.js';

export interface RuleScope {
  files: RuleFile[];
  /** One of them did not load. */
  lacksFile: boolean;
  enforce: boolean;
  rejects: ReadonlySet<string>;
  verify: VerifySettings;
  annotate: AnnotateSettings;
  redress: Redress | undefined;
  rates: Rate[];
  headers: string[];
  /** A rule of any file has `concurrent`, and so may count this call. */
  countsConcurrent: boolean;
  /** The callers that its rules allow. */
  allows: Rule['allows'];
  /** Set where a `from/` file covers the call. */
  sender: SenderScope | undefined;
}

export interface SenderScope {
  file: RuleFile;
  /** The scope without that file. A caller who can choose From can always have this, and must not get less. */
  baseline: RuleScope;
  /** The file has a `freshness` or `schemes` of its own. */
  verifiesDifferently: boolean;
  /** How to annotate while the domain is not proven. */
  annotate: AnnotateSettings;
}

export const DEFAULT_VERIFY: VerifySettings = {
  schemes: ['passport'],
  freshness: 60_000,
  divertedFreshness: 3 * 3_600_000,
};

const LONGEST_DOMAIN = 253;
const MOST_SCOPES = 10_000;
const scopes = new WeakMap<Policies, Map<string, RuleScope>>();

export function ruleScopeOf(policies: Policies, call: Pick<CallFacts, 'fromDomain' | 'toDomain'>): RuleScope {
  return scopeFor(policies, fileFor(policies.from, call.fromDomain), fileFor(policies.to, call.toDomain));
}

export function isWithin(host: string, domain: string): boolean {
  return host === domain || host.endsWith(`.${domain}`);
}

function fileFor(files: Map<string, RuleFile>, host: string): RuleFile | undefined {
  if (files.size === 0) return undefined;
  const name = host.endsWith('.') ? host.slice(0, -1) : host;
  for (let start = 0; ; ) {
    const file = name.length - start <= LONGEST_DOMAIN ? files.get(name.slice(start)) : undefined;
    start = name.indexOf('.', start) + 1;
    if (file || start === 0) return file;
  }
}

function scopeFor(policies: Policies, from: RuleFile | undefined, to: RuleFile | undefined): RuleScope {
  const known = scopes.get(policies) ?? new BoundedMap<string, RuleScope>(MOST_SCOPES);
  if (known.size === 0) scopes.set(policies, known);
  const key = from ? `${from.domain}/${to?.domain ?? ''}` : (to?.domain ?? '');
  let scope = known.get(key);
  if (!scope) {
    scope = merge(
      policies,
      [from, to, policies.default].filter((file) => file !== undefined),
    );
    if (from) scope.sender = senderOf(from, scope, scopeFor(policies, undefined, to));
    known.set(key, scope);
  }
  return scope;
}

function merge(policies: Policies, files: RuleFile[]): RuleScope {
  const first = <T>(read: (file: RuleFile) => T | undefined) => files.map(read).find((value) => value !== undefined);
  const rejected = (status: FailedVerdictStatus) => first((file) => file.on[status]) === 'reject';
  return {
    files,
    lacksFile: files.some(({ state }) => state === 'missing'),
    enforce: first((file) => file.mode) !== 'monitor',
    rejects: new Set(FAILED_STATUSES.filter(rejected)),
    verify: {
      schemes: first((file) => file.schemes) ?? DEFAULT_VERIFY.schemes,
      freshness: first((file) => file.freshness) ?? DEFAULT_VERIFY.freshness,
      divertedFreshness: first((file) => file.divertedFreshness) ?? DEFAULT_VERIFY.divertedFreshness,
    },
    annotate: {
      verstat: first((file) => file.annotate.verstat) ?? 'uri',
      levels: first((file) => file.annotate.levels) ?? true,
      stripIdentity: first((file) => file.annotate.stripIdentity) ?? false,
    },
    redress: first((file) => file.redress),
    // A call can lose its SPC between being counted and being judged; last in line, that shifts no other count.
    rates: files.flatMap((file) => file.rates).sort((a, b) => Number(a.per === 'spc') - Number(b.per === 'spc')),
    headers: [...new Set(files.flatMap((file) => file.headers))],
    countsConcurrent: policies.files.some((file) => file.countsConcurrent),
    allows: [...new Set(files.flatMap((file) => file.rules.flatMap((rule) => rule.allows)))],
    sender: undefined,
  };
}

function senderOf(file: RuleFile, scope: RuleScope, baseline: RuleScope): SenderScope {
  return {
    file,
    baseline,
    verifiesDifferently: JSON.stringify(scope.verify) !== JSON.stringify(baseline.verify),
    // A forged From must not move verstat to where the PBX does not look, pass C off as A, or remove the evidence.
    annotate: { ...baseline.annotate, levels: baseline.annotate.levels || scope.annotate.levels },
  };
}
