// Where a caller stands with the block and allow lists, and what that is really worth under the loaded rules.
import { relative, resolve } from 'node:path';
import { isNobody } from '../identity/parties/parties.js';
import { evaluate } from '../policy/evaluate.js';
import type { Facts } from '../policy/facts.js';
import type { NumberList, Policies, PolicyAction } from '../policy/model.js';
import { elseDetail, type Ruling } from '../policy/ruling.js';
import { scopeOf } from '../policy/scope.js';
import type { Action } from '../screen/decision.js';
import type { Fate } from '../store/call-log/call-record.js';
import type { ListKind, ListStanding } from './api-types.js';

export const LIST_KINDS = ['block', 'allow'] as const satisfies ListKind[];
/** The files that the settings name, relative to the policies folder. */
export type ListNames = Record<ListKind, string | undefined>;

export interface ListFile {
  name: string;
  path: string;
  /** Undefined if no rule uses it. */
  loaded: NumberList | undefined;
}

const USUAL = {
  block: { name: 'lists/blocked.csv', alike: /(^|[\\/])block[^\\/]*$/i, action: 'reject' },
  allow: { name: 'lists/allowed.csv', alike: /(^|[\\/])allow[^\\/]*$/i, action: 'allow' },
};

/** The list that the settings name; else the usual one, or failing that a loaded one of a like name. */
export function listFile(policies: Policies, kind: ListKind, names: ListNames): ListFile {
  const folder = policies.folder ?? '';
  const wanted = resolve(folder, names[kind] ?? USUAL[kind].name);
  const exact = policies.lists.find(({ path }) => path === wanted);
  const loaded = exact || names[kind] ? exact : policies.lists.find(({ name }) => USUAL[kind].alike.test(name));
  const path = loaded?.path ?? wanted;
  return { name: relative(folder, path), path, loaded };
}

export function obstacleTo(policies: Policies, call: Facts): string | undefined {
  if (isNobody(call)) {
    return 'This caller withheld their number, so there is none to list. A rule with “anonymous: true” covers all such calls.';
  }
  if (policies.folder === undefined) return 'There is no folder for lists yet: set “policies” in stirgate.yaml.';
  return undefined;
}

export function standingOf(policies: Policies, call: Facts, names: ListNames, now: number): ListStanding {
  const obstacle = obstacleTo(policies, call);
  if (obstacle) return { obstacle };
  const again = { ...call, at: now, replayed: false, callBack: false };
  const ruling = evaluate(policies, again, []);
  const judge = (kind: ListKind) => {
    const list = listFile(policies, kind, names);
    const listed = list.loaded?.numbers.has(call.caller) ?? false;
    return { name: list.name, listed, cautions: [...cautions(policies, again, kind, list, listed && ruling)] };
  };
  const next: Fate = {
    action: ruling.action.type,
    actionDetail: detailOf(ruling.action),
    wouldBe: ruling.wouldBe?.type ?? null,
    wouldBeDetail: detailOf(ruling.wouldBe),
    rule: ruling.rule?.name ?? null,
  };
  return { lists: { block: judge('block'), allow: judge('allow') }, next };
}

/** Each reason why an entry on the list does less than its button says. `ruling` is given once the entry is there. */
function* cautions(policies: Policies, call: Facts, kind: ListKind, list: ListFile, ruling: Ruling | false) {
  const scope = scopeOf(policies, call);
  const { action } = USUAL[kind];
  const users = scope.files
    .flatMap(({ rules }) => rules)
    .filter(({ lists }) => lists.includes(list.loaded as NumberList));
  if (users.length === 0) {
    const rule = `- { if: { caller-in: ${list.name} }, then: { action: ${action} } }`;
    yield `No rule for this call uses ${list.name}, so an entry there does nothing. Add this under “rules” in default.yaml: ${rule}`;
    return;
  }
  if (kind === 'block' && !scope.enforce) {
    yield 'Monitor mode is on: calls from blocked numbers are marked in the log, and still ring.';
  }
  const vouched = call.verstat === 'TN-Validation-Passed';
  const needsVoucher = kind === 'allow' && users.every((rule) => rule.needsVouchedCaller);
  if (needsVoucher) {
    const limit =
      'Numbers can be forged, so allowing holds only for calls whose number is vouched for (attestation A).';
    yield vouched ? limit : `${limit} This one was not, so a call like it is still judged by the other rules.`;
  }
  if (!ruling || (needsVoucher && !vouched) || (ruling.wouldBe ?? ruling.action).type === action) return;
  const decider = ruling.wouldBeRule ?? ruling.rule;
  if (!decider)
    yield `The rule “${users[0]?.name}” uses this list, but its other conditions do not hold for this call.`;
  else if (users.includes(decider)) yield `The rule “${decider.name}” uses this list, but not to ${action} calls.`;
  else yield `The rule “${decider.name}” decides this call instead of the list.`;
}

export function detailOf(action: PolicyAction | Action | undefined): string | null {
  switch (action?.type) {
    case 'reject':
      return ('rejection' in action ? action.rejection : action).code?.toString() ?? null;
    case 'label':
      return action.text;
    case 'divert':
      return action.to;
    case 'challenge':
      return elseDetail(action);
    default:
      return null;
  }
}
