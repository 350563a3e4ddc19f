// The routes that show, try and save rule files.
import { hash } from 'node:crypto';
import { lstat, readFile } from 'node:fs/promises';
import { createPatch } from 'diff';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { integer, section } from '../../base/fields.js';
import { replaceFile } from '../../base/files/replace-file.js';
import { stampOf } from '../../base/files/stamp.js';
import { fileError, InputError } from '../../base/input-error.js';
import { decodeText } from '../../base/text.js';
import {
  type CheckedDraft,
  checkDraft,
  type DraftOptions,
  type DraftSite,
  isInside,
  realPlace,
} from '../../policy/draft.js';
import { type FilePlace, placeFor } from '../../policy/rule-files.js';
import { CallLogError } from '../../store/call-log/call-record.js';
import { authorOf } from '../api/audit.js';
import type { FileChanges } from '../api/changes.js';
import type { RulesPreview, RulesSaved } from '../shared/api-types.js';
import { whileWanted } from '../shared/input.js';
import type { ServiceParts } from '../shared/parts.js';
import { NotFound, Refusal, refuseInput } from '../shared/refusal.js';
import { previewWeek } from './preview.js';

const LARGEST = 2 ** 20;
const TYPES = ['application/yaml', 'application/x-yaml', 'text/yaml'];
/** The time to find a difference grows with the square of this many lines. */
const MOST_LINES_COMPARED = 500;

export const previewQuery = section({ limit: integer(1, Number.MAX_SAFE_INTEGER) }).partial();

const etagOf = (bytes: Buffer) => `"${hash('sha256', bytes, 'base64url')}"`;

/** A request that has lost its body must not empty the file. */
function bodyOf({ body }: FastifyRequest): Buffer {
  if (!Buffer.isBuffer(body)) throw new Refusal(415, `The Content-Type must be ${TYPES[0]}.`);
  return body;
}

export function serveRules(app: FastifyInstance, parts: ServiceParts, trunks: string[], changes: FileChanges): void {
  const { screening, callLog, clock } = parts;

  function siteNow(): DraftSite {
    const policies = screening.policies();
    if (policies.folder === undefined)
      throw new NotFound('There is no folder for rules yet: set "policies" in stirgate.yaml.');
    return { policies: policies as DraftSite['policies'], feeds: screening.feedLists, trunks };
  }

  async function open({ params }: FastifyRequest) {
    const { folder } = siteNow().policies;
    const { role, file: last } = params as { role?: string; file: string };
    const place = placeFor(folder, role ? `${role}/${last}` : last);
    const file = place && (await realPlace(place.path));
    const stats = file ? await lstat(file).catch(() => undefined) : undefined;
    if (!place || !file || !/\.ya?ml$/i.test(file) || !(await isInside(folder, file)) || (stats && !stats.isFile())) {
      throw new NotFound(
        'The rule files are default.yaml, from/<domain>.yaml and to/<domain>.yaml, inside the rules folder.',
      );
    }
    if (stats && stats.size > LARGEST)
      throw new InputError('the file is larger than the limit of 1 MB', { file: place.name });
    const stamp = await stampOf(file);
    const bytes = stats && (await readFile(file).catch((error) => Promise.reject(fileError(place.name, error))));
    return { place, file, stamp, bytes };
  }

  /** Refuses what `check` would. But of two broken files, one must be the first to be mended. */
  async function accepted(
    place: FilePlace,
    bytes: Buffer | undefined,
    saved: Buffer | undefined,
    options?: DraftOptions,
  ): Promise<CheckedDraft> {
    const draft = await checkDraft(siteNow(), place, bytes, options);
    const { errors, warnings, tests, atFault } = draft;
    if (!errors[0]) return draft;
    const before = atFault ? undefined : await checkDraft(siteNow(), place, saved);
    const isNew = ({ message }: { message: string }) => !before?.errors.some((earlier) => earlier.message === message);
    if (before?.atFault && !errors.some(isNew)) return { ...draft, errors: [], warnings: [...errors, ...warnings] };
    const { line, message } = errors[0];
    throw new Refusal(422, atFault ? `${place.name}${line ? `:${line}` : ''}: ${message}` : message, {
      errors,
      warnings,
      tests,
    });
  }

  // In a scope of its own, so that no other route takes these types.
  app.register(async (scope) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser(TYPES, { parseAs: 'buffer' }, (_, body, done) => done(null, body));
    const options = { bodyLimit: LARGEST, config: { takes: TYPES.slice(0, 1) } };

    for (const path of ['/api/rules/:file', '/api/rules/:role/:file']) {
      scope.get(path, async (request, reply) => {
        const { place, file, bytes } = await open(request);
        if (!bytes) throw new NotFound(`There is no ${place.name}. A PUT makes it.`);
        const undo = changes.lastOf(file);
        if (undo) reply.header('x-stirgate-undo', undo);
        return reply.header('etag', etagOf(bytes)).type('application/yaml; charset=utf-8').send(decodeText(bytes));
      });

      scope.put<{ Reply: RulesSaved }>(path, options, async (request, reply) => {
        const after = bodyOf(request);
        let warnings: RulesSaved['warnings'] = [];
        const result = await changes.change(authorOf(request), async () => {
          const { place, file, stamp, bytes: before } = await open(request);
          checkVersion(request, place, before);
          ({ warnings } = await accepted(place, after, before));
          const { name } = place;
          return {
            files: before?.equals(after) ? [] : [{ file, before, stamp: await replaceFile(file, after, stamp) }],
            subject: { action: 'rules', file: name, diff: difference(name, before, after) },
            undoing: { file: name, diff: difference(name, after, before) },
            problems: [],
            beforeUndo: async () => void (await accepted(place, before, after, { anyList: true })),
          };
        });
        reply.header('etag', etagOf(after));
        return { ...result, warnings };
      });

      const reading = { ...options, config: { ...options.config, access: 'viewer' as const } };
      scope.post<{ Reply: RulesPreview }>(`${path}/preview`, reading, async (request, reply) => {
        const query = previewQuery.safeParse({ ...(request.query as object) });
        if (!query.success) return refuseInput(reply, query.error);
        const { place, bytes } = await open(request);
        const { policies, errors, warnings, tests } = await accepted(place, bodyOf(request), bytes);
        const asked = { now: clock.now(), limit: query.data.limit, signal: whileWanted(reply) };
        const week = await previewWeek(callLog, screening.policies(), policies, asked).catch((error) =>
          error instanceof CallLogError ? { unknown: error.message } : Promise.reject(error),
        );
        return { errors, warnings, tests, ...week };
      });
    }
  });
}

/** RFC 9110 sections 13.1.1 and 13.1.2. */
function checkVersion({ headers }: FastifyRequest, { name }: FilePlace, saved: Buffer | undefined): void {
  const names = (list: string) => saved !== undefined && (list.trim() === '*' || list.includes(etagOf(saved)));
  const [wanted, unwanted] = [headers['if-match'], headers['if-none-match']];
  if ((wanted !== undefined && !names(wanted)) || (unwanted !== undefined && names(unwanted))) {
    throw new Refusal(412, `${name} has changed since you read it. Nothing was saved.`);
  }
}

/** As `diff -u` gives it. */
function difference(name: string, before: Buffer | undefined, after: Buffer | undefined): string {
  const [old, now] = [before, after].map((bytes) => (bytes ? decodeText(bytes) : '')) as [string, string];
  const patch = createPatch(name, old, now, undefined, undefined, { context: 2, maxEditLength: MOST_LINES_COMPARED });
  const whole = (text: string, sign: string) => text.replace(/.*\r?\n|.+$/g, `${sign}$&`).replace(/(?<=[^\n])$/, '\n');
  return patch?.slice(Math.max(0, patch.indexOf('\n@@') + 1)) ?? whole(old, '-') + whole(now, '+');
}
