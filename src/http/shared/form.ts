// Bodies as a dial plan posts them: a form or flat JSON, in which an empty field is an absent one.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';

const FORM = 'application/x-www-form-urlencoded';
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

/** Numbers and flags of JSON become the text that a form would have. */
export function asForm<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((body) => {
    if (typeof body !== 'object' || body === null || Array.isArray(body)) return body;
    const given = Object.entries(body).filter(([, value]) => value !== '' && value !== null);
    return Object.fromEntries(given.map(([name, value]) => [name, typeof value === 'object' ? value : String(value)]));
  }, schema);
}
