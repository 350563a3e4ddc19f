// The console's questions about callers, and its Block and Allow buttons.

import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { InputError } from '../../base/input-error.js';
import { isAnonymousPlaceholder, lacksCallerId } from '../../identity/parties/parties.js';
import { partyOfUri } from '../../identity/parties/party.js';
import type { NewEntry } from '../../lists/edit.js';
import { EntryReader } from '../../lists/entry.js';
import type { CallRecord } from '../../store/call-log/call-record.js';
import { authorOf } from '../api/audit.js';
import { callPath } from '../api/calls.js';
import type { FileChanges } from '../api/changes.js';
import { editLists, type ListStep } from '../lists/edits.js';
import { LIST_KINDS, type ListNames, listFile, listViews } from '../lists/files.js';
import { audited, remarkFields, remarkOf } from '../lists/remark.js';
import type { CallerStatus, CallerStatusChange, ChangeResult, NumberAnswer, TopCallers } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { refuseInput } from '../shared/refusal.js';
import { contradicting, listStatusOf, obstacleTo } from './list-status.js';
import { periodOf } from './period.js';

const numberQuery = z.object({ number: z.string().min(1).max(300) });
const listChange = z.object({ list: z.enum(LIST_KINDS), edit: z.enum(['add', 'remove']), ...remarkFields });
const undoing = z.object({ change: z.string() });

export function serveCallers(app: FastifyInstance, { callLog, clock, screening, reports }: ServiceParts): void {
  app.get<{ Reply: TopCallers }>('/console/api/callers', ({ query }) =>
    callLog.topCallers(periodOf(query, clock.now())),
  );

  app.get<{ Reply: NumberAnswer }>('/console/api/number', async (request, reply) => {
    const query = numberQuery.safeParse(request.query);
    if (!query.success) return refuseInput(reply, query.error);
    const policies = screening.policies();
    // As it is logged, or else as it would be.
    const asTyped = await callLog.callerPast(query.data.number);
    const number = asTyped.calls > 0 ? query.data.number : loggedForm(query.data.number, policies.country);
    const past = number === query.data.number ? asTyped : await callLog.callerPast(number);
    const holding = policies.lists.filter(({ numbers }) => numbers.has(number, clock.now()));
    const lists = listViews(
      policies,
      holding.map((loaded) => ({ name: loaded.name, loaded })),
    );
    const [latest] = await callLog.search({ number, since: past.last ?? undefined, limit: 1 });
    return {
      number,
      past,
      lists,
      latest: (latest && (await callLog.get(latest.id))) ?? null,
      learned: isWithheld(number) ? null : reports.about(number),
    };
  });
}

export const isWithheld = (caller: string) =>
  lacksCallerId({ caller, anonymous: !caller.includes(':') || isAnonymousPlaceholder(partyOfUri(caller, undefined)) });

function loggedForm(typed: string, country: string | undefined): string {
  const entry = new EntryReader(country).read(typed);
  if ('fault' in entry || entry.kind !== 'number') return typed;
  return entry.partial || entry.digits.length < 7 ? entry.digits : `+${entry.digits}`;
}

export function serveButtons(app: FastifyInstance, parts: ServiceParts, names: ListNames, changes: FileChanges): void {
  const { callLog, clock, screening, state } = parts;
  const listStatus = async ({ facts }: CallRecord): Promise<CallerStatus> => ({
    ...listStatusOf(screening.policies(), await screening.screen.again(facts), names, screening.reloadStatus()),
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
    change: (call: CallRecord) => Promise<ChangeResult>,
  ): Promise<CallerStatusChange> {
    const call = await callOf(request);
    const obstacle = obstacleTo(screening.policies(), call.facts);
    if (obstacle) throw new InputError(obstacle);
    return { ...(await change(call)), listStatus: await listStatus(call) };
  }

  function stepsFor({ list: kind, edit }: z.output<typeof listChange>, entry: NewEntry): ListStep[] {
    const policies = screening.policies();
    const list = listFile(policies, kind, names);
    const removal = { remove: [entry.number] };
    if (edit === 'remove') return [{ list, edit: removal }];
    const others = contradicting(policies, kind, names).filter(({ loaded }) => loaded?.numbers.has(entry.number));
    return [
      { list, edit: { add: [entry], amend: Boolean(entry.note || entry.expires) } },
      ...others.map((other) => ({ list: other, edit: removal })),
    ];
  }

  app.get('/console/api/calls/:id/list-status', async (request) => listStatus(await callOf(request)));

  app.post('/console/api/calls/:id/lists', async (request, reply) => {
    const { data: asked, error } = listChange.safeParse(request.body);
    if (error) return refuseInput(reply, error);
    const remark = remarkOf(asked, clock.now());
    return act(request, ({ caller: number, id: call }) => {
      const action = asked.edit === 'add' ? asked.list : (`un${asked.list}` as const);
      return changes.change(authorOf(request), () =>
        editLists(parts, { action, number, call, ...audited(remark) }, stepsFor(asked, { number, ...remark })),
      );
    });
  });

  app.post('/console/api/calls/:id/undo', async (request, reply) => {
    const { data: asked, error } = undoing.safeParse(request.body);
    return error ? refuseInput(reply, error) : act(request, () => changes.undo(asked.change, authorOf(request)));
  });
}
