// What a certificate lets its holder claim (RFC 8226 section 8, RFC 9118 section 3).
import type { ClaimConstraints } from '../../pki/credential.js';
import { type Examination, shown } from '../common/examination.js';
import { canonicalJson, type JsonObject, parseJson } from '../common/jws.js';

export function checkConstraints(exam: Examination, claims: JsonObject, constraints: ClaimConstraints[]): void {
  if (constraints.length === 0) return;
  const breach = breachOf(constraints, claims);
  if (breach) exam.fail('constraints', 'invalid', 'claim-constraints', `the certificate ${breach}`);
  else exam.pass('constraints', "the claims keep to the certificate's constraints");
}

/** The first breach, in words. The values of the `unknown` claims are not judged. */
export function breachOf(sets: ClaimConstraints[], claims: JsonObject, unknown: string[] = []): string | undefined {
  const has = (name: string) => Object.hasOwn(claims, name) && claims[name] !== undefined;
  for (const { mustInclude, mustExclude, permittedValues } of sets) {
    // RFC 9118: constraints that exclude a baseline claim count as absent.
    if (mustExclude.some((name) => name === 'iat' || name === 'orig' || name === 'dest')) continue;
    const missing = mustInclude.find((name) => !has(name));
    if (missing !== undefined) return `requires the claim ${shown(missing)}`;
    const excluded = mustExclude.find(has);
    if (excluded !== undefined) return `forbids the claim ${shown(excluded)}`;
    for (const [name, permitted] of permittedValues) {
      if (!has(name) || unknown.includes(name) || permitted.some((text) => spells(text, claims[name]))) continue;
      return `does not permit "${shown(claims[name])}" as ${shown(name)}`;
    }
  }
  return undefined;
}

function spells(text: string, value: unknown): boolean {
  return typeof value === 'string' ? text === value : canonicalJson(parseJson(text)) === canonicalJson(value);
}
