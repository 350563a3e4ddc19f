import type { ClaimConstraints } from '../credential.js';
import { type Element, inside, itemsOf, Malformed, TAG, tagged } from './der.js';
import { type Extensions, OID } from './extensions.js';

const BASELINE_CLAIMS = ['iat', 'orig', 'dest'];

/** RFC 8226 section 8 and RFC 9118. */
export function readClaimConstraints(extensions: Extensions): ClaimConstraints[] {
  return (
    [OID.claimConstraints, OID.enhancedClaimConstraints]
      .flatMap((oid) => extensions.read(oid, constraintsOf) ?? [])
      // RFC 9118 section 3: one that excludes a baseline claim counts as absent.
      .filter(({ mustExclude }) => !mustExclude.some((claim) => BASELINE_CLAIMS.includes(claim)))
  );
}

function constraintsOf(value: Element): ClaimConstraints {
  const constraints: ClaimConstraints = { mustInclude: [], mustExclude: [], permittedValues: new Map() };
  let previous = 0;
  for (const field of itemsOf(value)) {
    if (field.tag <= previous || field.tag < 0xa0 || field.tag > 0xa2) {
      throw new Malformed('its claim constraints have an unknown or repeated field');
    }
    previous = field.tag;
    const list = itemsOf(inside(field));
    if (field.tag === 0xa0) constraints.mustInclude = list.map(claimName);
    else if (field.tag === 0xa2) constraints.mustExclude = list.map(claimName);
    else for (const entry of list) permit(constraints.permittedValues, entry);
  }
  return constraints;
}

const claimName = (value: Element | undefined) => tagged(value, TAG.ia5).text();

function permit(permitted: Map<string, string[]>, entry: Element): void {
  const [name, list] = itemsOf(entry);
  const claim = claimName(name);
  if (permitted.has(claim)) throw new Malformed('its claim constraints list the values of one claim twice');
  permitted.set(
    claim,
    itemsOf(list).map((value) => tagged(value, TAG.utf8).text('utf8')),
  );
}
