// What only the console asks for. These paths and shapes are not public.

import { relative } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { lintPolicies } from '../../policy/lint.js';
import type { Policies, Rule, Warning } from '../../policy/model.js';
import { actionDetailOf } from '../../policy/model.js';
import { findRuleFiles } from '../../policy/rule-files.js';
import { runTests } from '../../policy/run-tests.js';
import type { FileChanges } from '../api/changes.js';
import type { ListNames } from '../lists/files.js';
import { listViews } from '../lists/files.js';
import type { Health, Overview, RulesAnswer, RulesView, RuleView } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { serveButtons, serveCallers } from './callers.js';
import { type ExplainOptions, serveExplain } from './explain.js';
import { healthOf } from './health.js';
import { bucketFor, periodOf } from './period.js';
import { serveStopped } from './stopped.js';

export interface ConsoleOptions extends ExplainOptions {
  data: string;
  lists: ListNames;
}

export function serveConsoleApi(
  app: FastifyInstance,
  parts: ServiceParts,
  options: ConsoleOptions,
  changes: FileChanges,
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

  const checked = new WeakMap<Policies, Promise<Warning[]>>();
  app.get<{ Reply: RulesAnswer }>('/console/api/rules', async () => {
    const policies = screening.policies();
    if (!checked.has(policies)) checked.set(policies, warningsOf(policies, options.trunks));
    const warnings = (await checked.get(policies)) as Warning[];
    const names = policies.folder === undefined ? [] : (await findRuleFiles(policies.folder, () => {})).places;
    const unloaded = names.map(({ name }) => name).filter((name) => !policies.files.some((file) => file.name === name));
    return { now: clock.now(), reload: screening.reloadStatus(), ...rulesView(policies), warnings, unloaded };
  });

  serveCallers(app, parts);
  serveStopped(app, parts, options.lists);
  serveButtons(app, parts, options.lists, changes);
  serveExplain(app, parts, options);
}

/** As `stirgate check` gives them, with the tests that fail. */
async function warningsOf(policies: Policies, trunks: string[]): Promise<Warning[]> {
  const failed = (await runTests(policies)).filter(({ ok }) => !ok);
  const warnings = [
    ...failed.map(({ file, line, name, expected, got }) => ({
      file,
      line,
      message: `the test "${name}" fails: expected ${expected}, got ${got}`,
    })),
    ...(await lintPolicies(policies, trunks)),
  ];
  return warnings.map((warning) => ({ ...warning, file: relative(policies.folder ?? '', warning.file) }));
}

/** The loaded rule files and lists, as plain JSON for the console. */
function rulesView(policies: Policies): RulesView {
  const { folder, files, lists } = policies;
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
  };
}

function ruleView({ name, line, written, action, needsVouchedCaller, tally: { hits } }: Rule): RuleView {
  return { name, line, written, action: action.type, actionDetail: actionDetailOf(action), needsVouchedCaller, hits };
}
