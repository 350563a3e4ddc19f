// What only the console asks for. These paths and shapes are not public.
import { join } from 'node:path';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { InputError } from '../base/input-error.js';
import type { CallRecord } from '../store/call-log/call-record.js';
import { unpackFacts } from '../store/call-log/log-facts.js';
import type { ChangeResult, Health, Overview, RulesAnswer, Standing, StandingChange } from './api-types.js';
import { callPath } from './calls.js';
import { type ExplainOptions, serveExplain } from './explain.js';
import { healthOf } from './health.js';
import { type Author, ListChanges } from './list-changes.js';
import type { ServiceParts } from './parts.js';
import { refuseInput } from './refusal.js';
import { rulesView } from './rules-view.js';
import { LIST_KINDS, type ListNames, obstacleTo, standingOf } from './standing.js';

export interface ConsoleOptions extends ExplainOptions {
  data: string;
  lists: ListNames;
}

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const RANGES = {
  '1h': { length: HOUR, bucket: MINUTE },
  '24h': { length: 24 * HOUR, bucket: HOUR },
  '7d': { length: 7 * 24 * HOUR, bucket: 3 * HOUR },
  '30d': { length: 30 * 24 * HOUR, bucket: 12 * HOUR },
};

const overviewQuery = z.object({ range: z.enum(['1h', '24h', '7d', '30d']) });
const listChange = z.object({ list: z.enum(LIST_KINDS), edit: z.enum(['add', 'remove']) });
const undoing = z.object({ change: z.string() });

export function serveConsoleApi(app: FastifyInstance, parts: ServiceParts, options: ConsoleOptions): void {
  const { callLog, clock, screening, sipStatus } = parts;

  app.get<{ Reply: Overview }>('/console/api/overview', async (request, reply) => {
    const query = overviewQuery.safeParse(request.query);
    if (!query.success) return refuseInput(reply, query.error);
    const { length, bucket } = RANGES[query.data.range];
    const until = clock.now() + 1;
    return callLog.overview({ since: until - length, until, bucket });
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

  serveLists(app, parts, options);
  serveExplain(app, parts, options);
}

function serveLists(app: FastifyInstance, parts: ServiceParts, { data, lists }: ConsoleOptions): void {
  const { callLog, clock, screening, state } = parts;
  const changes = new ListChanges(parts, lists, join(data, 'audit.jsonl'));
  const factsOf = (call: CallRecord) => unpackFacts(call, call.facts);
  const standing = (call: CallRecord): Standing => ({
    ...standingOf(screening.policies(), factsOf(call), lists, clock.now()),
    clustered: state.status().redis !== 'off',
  });

  async function callOf({ params }: FastifyRequest): Promise<CallRecord> {
    const path = callPath.safeParse(params);
    const call = path.success && (await callLog.get(path.data.id));
    if (!call) throw new InputError('The call log no longer holds this call.');
    return call;
  }

  /** The number comes from the logged call, never from the browser. */
  async function act(
    request: FastifyRequest,
    change: (author: Author) => Promise<ChangeResult>,
  ): Promise<StandingChange> {
    const call = await callOf(request);
    const obstacle = obstacleTo(screening.policies(), factsOf(call));
    if (obstacle) throw new InputError(obstacle);
    const result = await change({ number: call.caller, call: call.id, address: request.ip });
    return { ...result, standing: standing(call) };
  }

  app.get('/console/api/calls/:id/standing', async (request) => standing(await callOf(request)));

  app.post('/console/api/calls/:id/lists', async (request, reply) => {
    const { data: asked, error } = listChange.safeParse(request.body);
    return error ? refuseInput(reply, error) : act(request, (author) => changes.change(asked.list, asked.edit, author));
  });

  app.post('/console/api/calls/:id/undo', async (request, reply) => {
    const { data: asked, error } = undoing.safeParse(request.body);
    return error ? refuseInput(reply, error) : act(request, (author) => changes.undo(asked.change, author));
  });
}
