// The console's questions about callers, and its Block and Allow buttons.

import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { InputError } from '../../base/input-error.js';
import { isAnonymousPlaceholder, lacksCallerId } from '../../identity/parties/parties.js';
import { partyOfUri } from '../../identity/parties/party.js';
import { EntryReader } from '../../lists/entry.js';
import type { CallRecord, Period, StoppedCaller } from '../../store/call-log/call-record.js';
import { unpackFacts } from '../../store/call-log/facts.js';
import { authorOf } from '../api/audit.js';
import { callPath } from '../api/calls.js';
import type { ListChanges, ListStep } from '../lists/changes.js';
import { LIST_KINDS, type ListNames, listFile, listViews } from '../lists/files.js';
import { audited, remarkFields, remarkOf } from '../lists/remark.js';
import type {
  CallerStatus,
  CallerStatusChange,
  ChangeResult,
  DoubtfulCaller,
  ListKind,
  NumberAnswer,
  Sign,
  StoppedAnswer,
  TopCallers,
} from '../shared/api-types.js';
import { pastTime, timeAgo } from '../shared/input.js';
import type { ServiceParts } from '../shared/parts.js';
import { refuseInput } from '../shared/refusal.js';
import { contradicting, listStatusOf, obstacleTo } from './list-status.js';

const MOST_DOUBTFUL = 100;
/** The surest first. */
const SIGNS: Sign[] = ['allowed', 'wanted', 'passed', 'we-called', 'talked', 'vouched', 'withheld', 'verdict-only'];

const numberQuery = z.object({ number: z.string().min(1).max(300) });
const listChange = z.object({ list: z.enum(LIST_KINDS), edit: z.enum(['add', 'remove']), ...remarkFields });
const undoing = z.object({ change: z.string() });

export function serveCallers(
  app: FastifyInstance,
  { callLog, clock, screening, reports }: ServiceParts,
  names: ListNames,
): void {
  app.get<{ Reply: TopCallers }>('/console/api/callers', async ({ query }) => ({
    callers: await callLog.topCallers(periodOf(query, clock.now())),
  }));

  app.get<{ Reply: StoppedAnswer }>('/console/api/stopped', async ({ query }) => {
    const { calls, more, callers } = await callLog.stoppedCallers(periodOf(query, clock.now()));
    const lists = new Map(LIST_KINDS.map((kind) => [kind, listFile(screening.policies(), kind, names).loaded]));
    const judged = (stopped: StoppedCaller): DoubtfulCaller => {
      const { caller, vouched, failed, rule } = stopped;
      // All who withhold their number are one caller in the log, and one's past says nothing of the next.
      if (isWithheld(caller)) return { ...stopped, signs: failed ? [] : ['withheld'] };
      const isOn = (kind: ListKind) => lists.get(kind)?.numbers.has(caller, clock.now());
      const learned = reports.about(caller);
      const [weCalledAt, talkedAt] = [learned.weCalledAt ?? stopped.weCalledAt, stopped.talkedAt ?? learned.talkedAt];
      // Spam is signed too, so the weak signs count for nothing against somebody's own word.
      const unwanted = isOn('block') || learned.reports > 0;
      const holds: Record<Sign, unknown> = {
        allowed: isOn('allow') || isOn('allow-unsigned'),
        wanted: learned.known === 'wanted',
        passed: learned.known === 'passed',
        'we-called': weCalledAt,
        talked: talkedAt,
        vouched: vouched && !unwanted,
        withheld: false,
        'verdict-only': rule === null && !failed && !unwanted,
      };
      return { ...stopped, weCalledAt, talkedAt, signs: SIGNS.filter((sign) => holds[sign]) };
    };
    const doubtful = callers
      .map(judged)
      .filter(({ signs }) => signs.length > 0)
      .sort((a, b) => SIGNS.indexOf(a.signs[0] as Sign) - SIGNS.indexOf(b.signs[0] as Sign));
    return { calls, more, callers: callers.length, doubtful: doubtful.length, shown: doubtful.slice(0, MOST_DOUBTFUL) };
  });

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

const isWithheld = (caller: string) =>
  lacksCallerId({ caller, anonymous: !caller.includes(':') || isAnonymousPlaceholder(partyOfUri(caller, undefined)) });

function loggedForm(typed: string, country: string | undefined): string {
  const entry = new EntryReader(country).read(typed);
  if ('fault' in entry || entry.kind !== 'number') return typed;
  return entry.partial || entry.digits.length < 7 ? entry.digits : `+${entry.digits}`;
}

export function serveButtons(app: FastifyInstance, parts: ServiceParts, names: ListNames, changes: ListChanges): void {
  const { callLog, clock, screening, state } = parts;
  // Scored anew, since reports and other calls may have come since.
  const factsOf = (call: CallRecord) =>
    screening.scoring.score({ ...unpackFacts(call, call.facts), at: clock.now() }).facts;
  const listStatus = (call: CallRecord): CallerStatus => ({
    ...listStatusOf(screening.policies(), factsOf(call), names, clock.now()),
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
    const obstacle = obstacleTo(screening.policies(), factsOf(call));
    if (obstacle) throw new InputError(obstacle);
    return { ...(await change(call)), listStatus: listStatus(call) };
  }

  app.get('/console/api/calls/:id/list-status', async (request) => listStatus(await callOf(request)));

  app.post('/console/api/calls/:id/lists', async (request, reply) => {
    const { data: asked, error } = listChange.safeParse(request.body);
    if (error) return refuseInput(reply, error);
    const remark = remarkOf(asked, clock.now());
    return act(request, ({ caller: number, id: call }) => {
      const action = asked.edit === 'add' ? asked.list : (`un${asked.list}` as const);
      return changes.change({ action, number, call, ...audited(remark) }, authorOf(request), (): ListStep[] => {
        const policies = screening.policies();
        const list = listFile(policies, asked.list, names);
        const removal = { remove: [number] };
        if (asked.edit === 'remove') return [{ list, edit: removal }];
        const others = contradicting(policies, asked.list, names).filter(({ loaded }) => loaded?.numbers.has(number));
        return [
          { list, edit: { add: [{ number, ...remark }] } },
          ...others.map((other) => ({ list: other, edit: removal })),
        ];
      });
    });
  });

  app.post('/console/api/calls/:id/undo', async (request, reply) => {
    const { data: asked, error } = undoing.safeParse(request.body);
    return error ? refuseInput(reply, error) : act(request, () => changes.undo(asked.change, authorOf(request)));
  });
}

// The stretch of time that a page of the console is about.
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const BUCKETS = [MINUTE, 5 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR, 24 * HOUR];
const MOST_BARS = 72;

/** `range` is another name for `since`. */
const periodQuery = z.object({ range: pastTime, since: pastTime, until: pastTime }).partial();

export function periodOf(query: unknown, now: number): Period {
  const { data: asked, error } = periodQuery.safeParse(query);
  if (error) throw new InputError(error.issues[0]?.message ?? '');
  const since = timeAgo(asked.since ?? asked.range, now) ?? 0;
  const until = timeAgo(asked.until, now) ?? Math.max(now, since) + 1;
  if (until <= since) throw new InputError('The period ends before it begins.');
  return { since: Math.max(0, since), until };
}

export function bucketFor({ since, until }: Period): number {
  return BUCKETS.find((bucket) => (until - since) / bucket <= MOST_BARS) ?? (until - since) / MOST_BARS;
}
