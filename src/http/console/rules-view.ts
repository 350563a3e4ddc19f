import type { Policies, Rule } from '../../policy/model.js';
import { listViews } from '../lists/files.js';
import type { RulesView, RuleView } from '../shared/api-types.js';
import { detailOf } from './list-status.js';

/** The loaded rule files and lists, as plain JSON for the console. */
export function rulesView(policies: Policies): RulesView {
  const { folder, files, lists, strays } = policies;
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
    lists: listViews(
      policies,
      lists.map((loaded) => ({ name: loaded.name, loaded })),
    ),
    warnings: [...strays, ...lists.flatMap(({ warnings }) => warnings)].slice(0, 20),
  };
}

function ruleView({ name, line, written, action, needsVouchedCaller, tally: { hits } }: Rule): RuleView {
  return { name, line, written, action: action.type, actionDetail: detailOf(action), needsVouchedCaller, hits };
}
