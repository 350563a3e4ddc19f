import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { parseDuration } from '../base/duration.js';
import { integer, parsed, section } from '../base/fields.js';
import { STATUSES } from '../identity/verdict.js';
import { ACTION_NAMES, CHALLENGE_RESULTS, MOST_RESULTS, RESULTS } from '../store/call-log/call-record.js';
import type { CallAnswer, CallsAnswer } from './api-types.js';
import type { ServiceParts } from './parts.js';
import { refuse, refuseInput } from './refusal.js';

const text = z.string().max(256);
const id = integer(0, Number.MAX_SAFE_INTEGER);
const isoTime = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);

/** Any of several values, given by repeating the parameter or with commas between them. */
const anyOf = <T extends z.ZodType>(item: T) =>
  z.preprocess((given) => String(given).split(','), z.array(item).max(100));

// An age is negative until the time of the request is added to it.
const time = parsed('ISO 8601 with an offset, Unix seconds, or an age such as 7d', (given) => {
  if (/^\d{1,11}$/.test(given)) return Number(given) * 1000;
  // In a query, the + of an offset arrives as a space unless it was escaped.
  const iso = given.replace(/ (?=\d\d:\d\d$)/, '+');
  if (isoTime.safeParse(iso).success) return Math.max(0, Date.parse(iso));
  const age = /[a-z]$/.test(given) ? parseDuration(given) : undefined;
  return age ? -age : undefined;
});

export const callQuery = section({
  text,
  caller: text,
  called: text,
  status: anyOf(z.enum(STATUSES)),
  reason: anyOf(text),
  action: anyOf(z.enum(ACTION_NAMES)),
  wouldBe: anyOf(z.enum(ACTION_NAMES)),
  attest: anyOf(z.enum(['A', 'B', 'C'])),
  spc: anyOf(text),
  trunk: anyOf(text),
  result: anyOf(z.enum(RESULTS)),
  challenge: anyOf(z.enum(CHALLENGE_RESULTS)),
  // A rule's name may hold a comma.
  rule: z.union([text, z.array(text).max(100)]),
  scoreOver: integer(0, 100),
  since: time,
  until: time,
  before: id,
  after: id,
  limit: integer(1, MOST_RESULTS),
}).partial();

export const callPath = z.object({ id });

export function serveCalls(app: FastifyInstance, { callLog, clock }: ServiceParts): void {
  app.get<{ Reply: CallsAnswer }>('/api/calls', async (request, reply) => {
    const query = callQuery.safeParse({ ...(request.query as object) });
    if (!query.success) return refuseInput(reply, query.error);
    const absolute = (at: number | undefined) => (at !== undefined && at < 0 ? clock.now() + at : at);
    const { since, until } = query.data;
    return { calls: await callLog.search({ ...query.data, since: absolute(since), until: absolute(until) }) };
  });

  app.get<{ Reply: CallAnswer }>('/api/calls/:id', async (request, reply) => {
    const path = callPath.safeParse(request.params);
    if (!path.success) return refuseInput(reply, path.error);
    const call = await callLog.get(path.data.id);
    return call ? { call } : refuse(reply, 404, 'The call log holds no such call. It may have aged out.');
  });
}
