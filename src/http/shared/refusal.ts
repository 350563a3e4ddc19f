import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import type { ErrorAnswer } from './api-types.js';

// The exception ids of ATIS-1000082, which SBCs put in their records. It has none for 401, 403, 413 or 429.
const EXCEPTION_IDS: Record<number, string> = { 400: 'SVC4005', 404: 'SVC4003', 405: 'POL4050', 415: 'SVC4004' };

/** What a route was asked about does not exist. The message is for the caller. */
export class NotFound extends Error {}

/** Any other refusal that a route throws. `details` go into the answer beside the message. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

/** Answers with an error: `{error}`, or under /stir/ the `requestError` that SBCs read. */
export function refuse(reply: FastifyReply, status: number, text: string, id?: string): FastifyReply {
  reply.code(status);
  if (!reply.request.url.startsWith('/stir/')) return reply.send({ error: text } satisfies ErrorAnswer);
  const messageId = id ?? EXCEPTION_IDS[status] ?? (status >= 500 ? 'POL5000' : `POL4${status}`);
  const kind = messageId.startsWith('SVC') ? 'serviceException' : 'policyException';
  return reply.send({ requestError: { [kind]: { messageId, text, variables: [] } } });
}

/** Names the first field that is wrong. */
export function refuseInput(reply: FastifyReply, error: z.ZodError, status = 400): FastifyReply {
  const { path, message } = error.issues[0] as z.core.$ZodIssue;
  const missing = message.endsWith('received undefined');
  const cause = missing ? 'this is required' : message;
  const text = path.length > 0 ? `${z.core.toDotPath(path)}: ${cause}` : cause;
  return refuse(reply, status, text, missing ? 'SVC4001' : undefined);
}
