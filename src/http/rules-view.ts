import type { Policies, Rule } from '../policy/model.js';
import type { RulesView, RuleView } from './api-types.js';
import { detailOf } from './standing.js';

/** The loaded rule files and lists, as plain JSON for the console. */
export function rulesView({ folder, files, lists, strays }: Policies): RulesView {
  const users = new Map(lists.map((list) => [list, [] as string[]]));
  for (const file of files)
    for (const rule of file.rules) for (const list of rule.lists) users.get(list)?.push(rule.name);
  return {
    folder,
    files: files.map(({ name, role, domain, mode, on, rules }) => ({
      name,
      role,
      domain,
      mode,
      on,
      rules: rules.map(ruleView),
    })),
    lists: lists.map((list) => ({
      name: list.name,
      entries: list.entries,
      usedBy: users.get(list) ?? [],
    })),
    warnings: [...strays, ...lists.flatMap(({ warnings }) => warnings)].slice(0, 20),
  };
}

function ruleView({ name, line, written, action, needsVouchedCaller, tally: { hits } }: Rule): RuleView {
  return { name, line, written, action: action.type, actionDetail: detailOf(action), needsVouchedCaller, hits };
}
