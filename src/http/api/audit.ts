// Who changed what: a line of JSON for each change, only ever appended.

import { appendFile, open } from 'node:fs/promises';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { Context } from '../../base/context.js';
import { integer, section } from '../../base/fields.js';
import { storeFault } from '../../base/files/store-errors.js';
import { codeOf, fileError } from '../../base/input-error.js';
import { searchForm, searchWords, typedText } from '../../base/text.js';
import type { AuditAnswer, AuditEntry } from '../shared/api-types.js';
import { refuseInput } from '../shared/refusal.js';

const VERSION = 1;
const BLOCK = 64 * 1024;
/** With the difference between two rule files of the largest size. */
const LONGEST_LINE = 16 * 2 ** 20;
const NEWLINE = 0x0a;

export type Author = Required<Pick<AuditEntry, 'by' | 'address'>>;
export type AuditedAction = Omit<AuditEntry, 'id' | 'at'>;

export const authorOf = ({ user, ip }: FastifyRequest): Author => ({ by: user?.name ?? '', address: ip });

export class AuditTrail {
  constructor(
    private readonly file: string,
    private readonly context: Context,
  ) {}

  /** Logs the entry under `message` too. Returns what went wrong, in words for whoever did it. */
  async record(message: string, entry: AuditedAction): Promise<string[]> {
    const { clock, log, findings } = this.context;
    log.info(message, { ...entry, diff: undefined });
    try {
      const line = `${JSON.stringify({ version: VERSION, at: new Date(clock.now()).toISOString(), ...entry })}\n`;
      await appendFile(this.file, line, { mode: 0o600, flush: true });
      findings.clear('audit');
      return [];
    } catch (error) {
      const { cause, fix } = storeFault(this.file, error);
      findings.raise('audit', { effect: 'the last change is not in the audit file', cause, fix });
      return [`The audit line is only in the service’s log: ${cause}`];
    }
  }

  /** Newest first. An entry's id is its place in the file. */
  async read({ text = '', before, limit = 100 }: z.output<typeof auditQuery>): Promise<AuditAnswer> {
    const words = /^[+\d\s().-]+$/.test(typedText(text)) ? [typedText(text).replace(/\D/g, '')] : searchWords(text);
    const entries: AuditEntry[] = [];
    try {
      for await (const [id, line] of linesBackward(this.file, before)) {
        const plain = searchForm(line);
        const entry = words.every((word) => plain.includes(word)) && entryIn(line);
        if (!entry) continue;
        if (entries.length === limit) return { entries, more: true };
        entries.push({ id, ...entry });
      }
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw fileError(this.file, error);
    }
    return { entries, more: false };
  }
}

/** A crash can leave half a line, and the next one is then appended to it. */
function entryIn(line: string): Omit<AuditEntry, 'id'> | undefined {
  try {
    const { version: _, ...entry } = JSON.parse(line.slice(Math.max(0, line.lastIndexOf('{"version":'))));
    return typeof entry.action === 'string' && Date.parse(entry.at) ? entry : undefined;
  } catch {
    return undefined;
  }
}

/** Each line that begins before `before`, with its offset. */
async function* linesBackward(file: string, before = Number.POSITIVE_INFINITY): AsyncGenerator<[number, string]> {
  const handle = await open(file);
  try {
    let rest = Buffer.alloc(0);
    for (let end = Math.min(before, (await handle.stat()).size); end > 0; end -= BLOCK) {
      const start = Math.max(0, end - BLOCK);
      const { buffer } = await handle.read(Buffer.alloc(end - start), 0, end - start, start);
      rest = Buffer.concat([buffer, rest.subarray(0, LONGEST_LINE)]);
      for (let cut = rest.lastIndexOf(NEWLINE); cut >= 0; cut = rest.lastIndexOf(NEWLINE)) {
        yield [start + cut + 1, rest.toString('utf8', cut + 1)];
        rest = rest.subarray(0, cut);
      }
    }
    yield [0, rest.toString()];
  } finally {
    await handle.close();
  }
}

export const auditQuery = section({
  text: z.string().max(256),
  before: integer(0, Number.MAX_SAFE_INTEGER),
  limit: integer(1, 1000),
}).partial();

export function serveAudit(app: FastifyInstance, audit: AuditTrail): void {
  app.get<{ Reply: AuditAnswer }>('/api/audit', async (request, reply) => {
    const query = auditQuery.safeParse({ ...(request.query as object) });
    return query.success ? audit.read(query.data) : refuseInput(reply, query.error);
  });
}
