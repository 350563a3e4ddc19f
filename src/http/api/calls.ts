import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { flag, integer, section } from '../../base/fields.js';
import { pcapOf } from '../../capture/write-pcap.js';
import { STATUSES } from '../../identity/verdict.js';
import { ENDINGS } from '../../screen/outcome.js';
import {
  ACTION_NAMES,
  type CallLog,
  type CallQuery,
  CHALLENGE_RESULTS,
  MOST_RESULTS,
  RESULTS,
} from '../../store/call-log/call-record.js';
import { CSV_HEAD } from '../../store/call-log/csv.js';
import { tracebackOf } from '../../store/call-log/traceback.js';
import type { CallAnswer, CallsAnswer, CountAnswer, OutboundSummary, Trace } from '../shared/api-types.js';
import { pastTime, timeAgo } from '../shared/input.js';
import type { ServiceParts } from '../shared/parts.js';
import { NotFound, refuse, refuseInput } from '../shared/refusal.js';

const text = z.string().max(256);
const id = integer(0, Number.MAX_SAFE_INTEGER);

/** Any of several values, given by repeating the parameter or with commas between them. */
const anyOf = <T extends z.ZodType>(item: T) =>
  z.preprocess((given) => String(given).split(','), z.array(item).max(100));

export const callQuery = section({
  direction: z.enum(['inbound', 'outbound']),
  text,
  caller: text,
  called: text,
  number: z.string().max(300),
  status: anyOf(z.enum(STATUSES)),
  reason: anyOf(text),
  action: anyOf(z.enum(ACTION_NAMES)),
  wouldBe: anyOf(z.enum(ACTION_NAMES)),
  attest: anyOf(z.enum(['A', 'B', 'C'])),
  spc: anyOf(text),
  trunk: anyOf(text),
  result: anyOf(z.enum(RESULTS)),
  challenge: anyOf(z.enum(CHALLENGE_RESULTS)),
  ending: anyOf(z.enum(ENDINGS)),
  // A rule's name may hold a comma.
  rule: z.union([text, z.array(text).max(100)]),
  scoreOver: integer(0, 100),
  spam: flag,
  stopped: flag,
  honest: flag,
  since: pastTime,
  until: pastTime,
  before: id,
  after: id,
  limit: integer(1, MOST_RESULTS),
}).partial();

export const csvQuery = callQuery.extend({
  limit: integer(1, Number.MAX_SAFE_INTEGER).optional(),
  bom: flag.optional(),
});

export const callPath = z.object({ id });

export function serveCalls(app: FastifyInstance, { callLog, clock }: ServiceParts): void {
  const searchFor = (query: z.output<typeof callQuery>): CallQuery => ({
    ...query,
    since: timeAgo(query.since, clock.now()),
    until: timeAgo(query.until, clock.now()),
  });

  app.get<{ Reply: CallsAnswer }>('/api/calls', async (request, reply) => {
    const query = callQuery.safeParse({ ...(request.query as object) });
    if (!query.success) return refuseInput(reply, query.error);
    return { calls: await callLog.search(searchFor(query.data)) };
  });

  app.get('/api/calls.csv', async (request, reply) => {
    const query = csvQuery.safeParse({ ...(request.query as object) });
    if (!query.success) return refuseInput(reply, query.error);
    // A log that cannot be read must be refused before the answer has begun.
    await callLog.search({ limit: 1 });
    const pages = csvPages(callLog, searchFor(query.data), `${query.data.bom ? '\ufeff' : ''}${CSV_HEAD}`);
    reply.type('text/csv; charset=utf-8').header('content-disposition', 'attachment; filename="calls.csv"');
    return Readable.from(pages, { objectMode: false });
  });

  app.get('/api/calls.txt', async (request, reply) => {
    const query = callQuery.safeParse({ ...(request.query as object) });
    if (!query.success) return refuseInput(reply, query.error);
    const texts: string[] = [];
    for (const { id } of await callLog.search(searchFor(query.data))) {
      const call = await callLog.get(id);
      if (call) texts.push(tracebackOf(call));
    }
    return reply.type('text/plain; charset=utf-8').send(texts.join('\n'));
  });

  app.get<{ Reply: CountAnswer }>('/console/api/count', async (request, reply) => {
    const query = callQuery.safeParse({ ...(request.query as object) });
    return query.success ? { calls: await callLog.count(searchFor(query.data)) } : refuseInput(reply, query.error);
  });

  app.get<{ Reply: CallAnswer }>('/api/calls/:id', async (request, reply) => {
    const path = callPath.safeParse(request.params);
    if (!path.success) return refuseInput(reply, path.error);
    const { id } = path.data;
    const outbound = () => callLog.search({ direction: 'outbound', after: id - 1, before: id + 1 });
    const call = (await callLog.get(id)) ?? ((await outbound())[0] as OutboundSummary | undefined);
    return call ? { call } : refuse(reply, 404, 'The call log holds no such call. It may have aged out.');
  });

  async function traceOf({ params }: FastifyRequest): Promise<Trace> {
    const path = callPath.safeParse(params);
    const trace = path.success && (await callLog.trace(path.data.id));
    if (trace) return trace;
    throw new NotFound('There is no trace of this call. One is kept for each of the last 500 calls that came by SIP.');
  }

  app.get<{ Reply: Trace }>('/api/calls/:id/trace', traceOf);

  app.get('/api/calls/:id/trace.pcap', async (request, reply) => {
    const { messages } = await traceOf(request);
    reply.type('application/vnd.tcpdump.pcap').header('content-disposition', 'attachment; filename="call.pcap"');
    return pcapOf(messages);
  });
}

/** A page is asked for only once the last has been sent, so an export of any length takes little memory. */
async function* csvPages(callLog: CallLog, query: CallQuery, head: string): AsyncGenerator<string> {
  yield head;
  for (let { before, limit = Number.POSITIVE_INFINITY } = query; limit > 0; limit -= MOST_RESULTS) {
    const { text, calls, last } = await callLog.csv({ ...query, before, limit });
    if (calls > 0) yield text;
    if (calls < MOST_RESULTS) return;
    before = last;
  }
}
