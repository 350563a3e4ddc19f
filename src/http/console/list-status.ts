// Where a caller stands with the block and allow lists, and what that is really worth under the loaded rules.

import { lacksCallerId } from '../../identity/parties/parties.js';
import { evaluate } from '../../policy/evaluate.js';
import type { CallFacts } from '../../policy/facts.js';
import type { Policies, ReloadStatus, Rule } from '../../policy/model.js';
import { actionDetailOf, type Ruling } from '../../policy/model.js';
import { ruleScopeOf } from '../../policy/scope.js';
import type { OutcomeFields } from '../../store/call-log/call-record.js';
import { LIST_KINDS, type ListFile, type ListNames, listFile } from '../lists/files.js';
import type { ListForecast, ListKind, ListStatus } from '../shared/api-types.js';

const ACTIONS = { block: 'reject', allow: 'allow', 'allow-unsigned': 'allow' };

/** A rule that makes a list do what its button says, as a line of a rule file. */
function ruleFor(kind: ListKind, name: string): string {
  const status = kind === 'allow-unsigned' ? ', status: [verified, no-identity, bad-info]' : '';
  return `- { if: { caller-in: ${name}${status} }, then: { action: ${ACTIONS[kind]} } }`;
}

/** The lists that a number leaves when it joins this one. */
export function contradicting(policies: Policies, kind: ListKind, names: ListNames): ListFile[] {
  const { path } = listFile(policies, kind, names);
  const opposed = LIST_KINDS.filter((other) => ACTIONS[other] !== ACTIONS[kind]);
  return opposed.map((other) => listFile(policies, other, names)).filter((list) => list.path !== path);
}

export function obstacleTo(policies: Policies, call: CallFacts): string | undefined {
  if (lacksCallerId(call)) {
    return 'This caller withheld their number, so there is none to list. A rule with “anonymous: true” covers all such calls.';
  }
  if (policies.folder === undefined) return 'There is no folder for lists yet: set “policies” in stirgate.yaml.';
  return undefined;
}

/** `counts` are the real ones of the call's rates. */
export function listStatusOf(
  policies: Policies,
  { facts: call, counts }: { facts: CallFacts; counts: number[] },
  names: ListNames,
  reload: ReloadStatus,
): ListStatus {
  const obstacle = obstacleTo(policies, call);
  if (obstacle) return { obstacle };
  // What an entry is worth must outlast the call back after an emergency call.
  const again = { ...call, callBack: false };
  const judge = (kind: ListKind): ListForecast => {
    const list = listFile(policies, kind, names);
    const listed = list.loaded?.numbers.has(call.caller, call.at) ?? false;
    const leaves = listed ? [] : contradicting(policies, kind, names);
    const rulingAt = (rates: number[]) => supposing(call.caller, list, leaves, () => evaluate(policies, again, rates));
    const ruling = rulingAt(counts);
    const users = ruleScopeOf(policies, again).files.flatMap(({ rules }) =>
      rules.filter((rule) => list.loaded && rule.lists.includes(list.loaded)),
    );
    const does = ({ action, wouldBe = action }: Ruling) => wouldBe.type === ACTIONS[kind];
    const holds = users.length > 0 && does(ruling);
    const said = [...cautions(policies, again, kind, list, users, ruling)];
    const busy = rulingAt(counts.map(() => Number.POSITIVE_INFINITY));
    if (holds && !does(busy)) {
      said.push(
        `The rule “${(busy.wouldBeRule ?? busy.rule)?.name}” comes first, and decides whenever there are too many calls.`,
      );
    }
    const unsure = !reload.ok && !listed;
    return {
      name: list.name,
      listed,
      holds: unsure ? null : holds,
      onceListed: fateOf(ruling),
      ruleToAdd: users.length === 0 ? ruleFor(kind, list.name) : null,
      cautions: unsure
        ? [`A file does not load, and no change may take hold until it is mended: ${reload.error}`]
        : said,
    };
  };
  const lists = { block: judge('block'), allow: judge('allow'), 'allow-unsigned': judge('allow-unsigned') };
  return { lists, next: fateOf(evaluate(policies, call, counts)) };
}

/** Does `work` as if the caller had joined one list and left others. */
function supposing(caller: string, joins: ListFile, [left, ...rest]: ListFile[], work: () => Ruling): Ruling {
  if (!left) return joins.loaded?.numbers.supposing(caller, true, work) ?? work();
  const further = () => supposing(caller, joins, rest, work);
  // A prefix that covers the number stays on its list.
  const numbers = left.loaded?.numbers;
  return numbers && !numbers.hasPrefixOf(caller) ? numbers.supposing(caller, false, further) : further();
}

function fateOf({ action, wouldBe, rule }: Ruling): OutcomeFields {
  return {
    action: action.type,
    actionDetail: actionDetailOf(action),
    wouldBe: wouldBe?.type ?? null,
    wouldBeDetail: actionDetailOf(wouldBe),
    rule: rule?.name ?? null,
  };
}

/** Each reason why an entry on the list does less than its button says. `ruling` is what it gets with the entry. */
function* cautions(policies: Policies, call: CallFacts, kind: ListKind, list: ListFile, users: Rule[], ruling: Ruling) {
  const action = ACTIONS[kind];
  if (users.length === 0) {
    const place = kind === 'block' ? 'under “rules”' : 'as the first of “rules”';
    yield `No rule for this call uses ${list.name}, so an entry there does nothing. Once the number is listed, add this ${place} in default.yaml: ${ruleFor(kind, list.name)}`;
    return;
  }
  if (kind === 'block' && !ruleScopeOf(policies, call).enforce) {
    yield 'Monitor mode is on: calls from blocked numbers are marked in the log, and still ring.';
  }
  const vouched = call.verstat === 'TN-Validation-Passed';
  const needsVoucher = kind !== 'block' && users.every((rule) => rule.needsVouchedCaller);
  if (needsVoucher) {
    const limit =
      'Numbers can be forged, so allowing holds only for calls whose number is vouched for (attestation A).';
    yield vouched ? limit : `${limit} This one was not, so a call like it is still judged by the other rules.`;
  }
  if ((needsVoucher && !vouched) || (ruling.wouldBe ?? ruling.action).type === action) return;
  const decider = ruling.wouldBeRule ?? ruling.rule;
  if (kind === 'allow-unsigned' && call.verstat === 'TN-Validation-Failed') {
    yield 'This call’s signature failed its check, which speaks against it. A call like it is still judged by the other rules.';
  } else if (!decider) {
    yield `The rule “${users[0]?.name}” uses this list, but its other conditions do not hold for this call.`;
  } else if (users.includes(decider)) yield `The rule “${decider.name}” uses this list, but not to ${action} calls.`;
  else yield `The rule “${decider.name}” decides this call instead of the list.`;
}
