// Bodies as a dial plan posts them: a form or flat JSON, in which an empty field is an absent one.

import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { parseDuration } from '../../base/duration.js';
import { parsed } from '../../base/fields.js';

export const FORM = 'application/x-www-form-urlencoded';
/** RFC 6750 section 2.2. Asterisk cannot take a header back, and would send it with every later request of that call. */
export const TOKEN_FIELD = 'access_token';
export const FROM_PBX = { config: { access: 'pbx' as const, takes: ['application/json', FORM] } };

export const isForm = ({ headers }: FastifyRequest) => headers['content-type']?.toLowerCase().startsWith(FORM) ?? false;

/** Only the routes that `serve` adds take a form. A field that is given twice becomes a list. */
export function takingForms(app: FastifyInstance, serve: (scope: FastifyInstance) => void): void {
  void app.register(async (scope) => {
    scope.addContentTypeParser(FORM, { parseAs: 'string' }, (_, text, done) => {
      const fields: Record<string, string | string[]> = Object.create(null);
      for (const [name, value] of new URLSearchParams(text as string)) {
        const earlier = fields[name];
        if (Array.isArray(earlier)) earlier.push(value);
        else if (value !== '') fields[name] = earlier === undefined ? value : [earlier, value];
      }
      done(null, fields);
    });
    serve(scope);
  });
}

/** Numbers and flags of JSON become the text that a form would have, and a form's `headers.Name` go into `headers`. */
export function asForm<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((body) => {
    if (typeof body !== 'object' || body === null || Array.isArray(body)) return body;
    const fields: [string, unknown][] = [];
    const headers: [string, unknown][] = [];
    for (const [name, value] of Object.entries(body)) {
      if ((typeof value === 'string' && value.trim() === '') || value === null || name === TOKEN_FIELD) continue;
      if (name.startsWith('headers.')) headers.push([name.slice('headers.'.length), value]);
      else fields.push([name, typeof value === 'object' ? value : String(value)]);
    }
    if (headers.length > 0) fields.push(['headers', Object.fromEntries(headers)]);
    return Object.fromEntries(fields);
  }, schema);
}

/** A moment, or a length of time from now. Whether that is back or forth is for the route to say. */
export type Time = { at: number } | { span: number };

const isoTime = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);

export function timeField(lengthExample: string) {
  return parsed(`ISO 8601 with an offset, Unix seconds, or ${lengthExample}`, (given): Time | undefined => {
    if (/^\d{1,11}$/.test(given)) return { at: Number(given) * 1000 };
    // In a query, the + of an offset arrives as a space unless it was escaped.
    const iso = given.replace(/ (?=\d\d:\d\d$)/, '+');
    if (isoTime.safeParse(iso).success) return { at: Math.max(0, Date.parse(iso)) };
    const span = /[a-z]$/.test(given) ? parseDuration(given) : undefined;
    return span ? { span } : undefined;
  });
}

export const pastTime = timeField('an age such as 7d');

export function timeAgo(time: Time | undefined, now: number): number | undefined {
  return time && ('at' in time ? time.at : now - time.span);
}

/** Ends once nobody waits for the answer, as when the text has been typed further. */
export function whileWanted(reply: FastifyReply): AbortSignal {
  const wanted = new AbortController();
  reply.raw.once('close', () => wanted.abort());
  return wanted.signal;
}
