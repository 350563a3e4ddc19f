// What only the console asks for. These paths and shapes are not public.

import type { FastifyInstance } from 'fastify';
import type { Policies, Rule } from '../../policy/model.js';
import { actionDetailOf } from '../../policy/model.js';
import type { ListChanges } from '../lists/changes.js';
import type { ListNames } from '../lists/files.js';
import { listViews } from '../lists/files.js';
import type { Health, Overview, RulesAnswer, RulesView, RuleView } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { bucketFor, periodOf, serveButtons, serveCallers } from './callers.js';
import { type ExplainOptions, serveExplain } from './explain.js';
import { healthOf } from './health.js';

export interface ConsoleOptions extends ExplainOptions {
  data: string;
  lists: ListNames;
}

export function serveConsoleApi(
  app: FastifyInstance,
  parts: ServiceParts,
  options: ConsoleOptions,
  changes: ListChanges,
): void {
  const { callLog, clock, screening, sipStatus } = parts;

  app.get<{ Reply: Overview }>('/console/api/overview', async ({ query }) => {
    const period = periodOf(query, clock.now());
    return callLog.overview({ ...period, bucket: bucketFor(period), exact: true });
  });

  app.get<{ Reply: Health }>('/console/api/health', () => ({
    now: clock.now(),
    activeCalls: sipStatus().activeCalls,
    monitored: screening.policies().files.flatMap(({ mode, name }) => (mode === 'monitor' ? name : [])),
    parts: healthOf(parts),
  }));

  app.get<{ Reply: RulesAnswer }>('/console/api/rules', () => ({
    now: clock.now(),
    reload: screening.reloadStatus(),
    ...rulesView(screening.policies()),
  }));

  serveCallers(app, parts, options.lists);
  serveButtons(app, parts, options.lists, changes);
  serveExplain(app, parts, options);
}

/** The loaded rule files and lists, as plain JSON for the console. */
function rulesView(policies: Policies): RulesView {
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
  return { name, line, written, action: action.type, actionDetail: actionDetailOf(action), needsVouchedCaller, hits };
}
