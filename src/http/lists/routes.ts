// The routes that show and edit list files.

import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { flag, integer, section } from '../../base/fields.js';
import { InputError } from '../../base/input-error.js';
import { TimeSlice } from '../../base/time-slice.js';
import { editList, type ListEdit } from '../../lists/edit.js';
import { EntryReader, quoted, writtenForm } from '../../lists/entry.js';
import { tidyNote } from '../../lists/remark.js';
import { findEntries, type RowRemark } from '../../lists/search.js';
import { authorOf } from '../api/audit.js';
import type { ChangeSubject, FileChanges } from '../api/changes.js';
import type { ChangeResult, EntriesAnswer, EntryChange, ImportResult, ListsAnswer } from '../shared/api-types.js';
import { whileWanted } from '../shared/input.js';
import type { ServiceParts } from '../shared/parts.js';
import { NotFound, refuseInput } from '../shared/refusal.js';
import { editLists } from './edits.js';
import { allLists, apiName, type ListFile, listViews } from './files.js';
import { audited, isoOrNull, remarkFields, remarkOf } from './remark.js';

const LARGEST_IMPORT = 16 * 2 ** 20;
const MOST_IMPORTED = 200_000;
const MOST_PREVIEWED = 10;
const UPLOAD_TYPES = ['text/csv', 'text/vcard', 'application/octet-stream'];

export const entriesQuery = section({
  text: z.string().max(256),
  expired: flag,
  offset: integer(0, Number.MAX_SAFE_INTEGER),
  limit: integer(1, 1000),
}).partial();
const newEntry = section({ number: z.string().max(200), ...remarkFields });
export const importQuery = section({ ...remarkFields, preview: flag.optional() });
const undoing = z.object({ change: z.string() });

export function serveLists(app: FastifyInstance, parts: ServiceParts, changes: FileChanges): void {
  const { screening, clock, state } = parts;
  async function listOf({ params }: FastifyRequest): Promise<ListFile> {
    const { file } = params as { file: string };
    const list = (await allLists(screening.policies())).find(({ name }) => apiName(name) === file);
    if (list) return list;
    throw new NotFound(`There is no list ${quoted(file)}. To begin one, make an empty file in the folder "lists".`);
  }

  function read(typed: string): { number: string; doubt: string | undefined } {
    const reader = new EntryReader(screening.policies().country);
    const entry = reader.read(typed);
    if ('fault' in entry) throw new InputError(entry.fault);
    return { number: writtenForm(entry), doubt: reader.cautionAbout(entry) };
  }

  async function change(request: FastifyRequest, list: ListFile, subject: ChangeSubject, edit: ListEdit) {
    let added = 0;
    const result = await changes.change(authorOf(request), async () => {
      const made = await editLists(parts, subject, [{ list, edit }]);
      added = made.subject.added ?? 0;
      return made;
    });
    if (edit.add) result.problems.push(...unused(list));
    return { ...result, added };
  }

  app.get<{ Reply: ListsAnswer }>('/api/lists', async () => {
    const policies = screening.policies();
    return { lists: listViews(policies, await allLists(policies)), clustered: state.status().redis !== 'off' };
  });

  app.get<{ Reply: EntriesAnswer }>('/api/lists/:file/entries', async (request, reply) => {
    const query = entriesQuery.safeParse({ ...(request.query as object) });
    if (!query.success) return refuseInput(reply, query.error);
    const { path: file } = await listOf(request);
    const { expired, limit = 100, ...rest } = query.data;
    const now = clock.now();
    const asked = { ...rest, limit, inForceAt: expired ? undefined : now, signal: whileWanted(reply) };
    const { entries, more, faults } = await findEntries({ file }, screening.policies().country, asked);
    return {
      entries: entries.map((entry) => ({
        ...entry,
        expires: isoOrNull(entry.expires),
        expired: (entry.expires ?? Infinity) <= now,
      })),
      more,
      problems: faults.length > 0 ? faults.map(atLine) : undefined,
    };
  });

  app.post<{ Reply: EntryChange }>('/api/lists/:file/entries', async (request, reply) => {
    const body = newEntry.safeParse(request.body);
    if (!body.success) return refuseInput(reply, body.error);
    const list = await listOf(request);
    const { number, doubt } = read(body.data.number);
    const remark = remarkOf(body.data, clock.now());
    const edit = { add: [{ number, ...remark }], amend: Boolean(remark.note || remark.expires) };
    const { changed, undo, problems } = await change(
      request,
      list,
      { action: 'add', number, ...audited(remark) },
      edit,
    );
    if (doubt) problems.push(`${number} ${doubt}.`);
    const others = screening
      .policies()
      .lists.filter(({ path, numbers }) => path !== list.path && numbers.has(number, clock.now()));
    for (const { name } of others) problems.push(`It is also in ${name}. The first rule that matches decides.`);
    return { number, changed, undo, problems };
  });

  app.delete<{ Reply: EntryChange }>('/api/lists/:file/entries/:number', async (request) => {
    const list = await listOf(request);
    const { number } = read((request.params as { number: string }).number);
    const { changed, undo, problems } = await change(request, list, { action: 'remove', number }, { remove: [number] });
    if (changed) return { number, changed, undo, problems };
    throw new NotFound(`${number} has no entry of its own in ${list.name}. A prefix there may cover it.`);
  });

  // In a scope of its own, so that no other route takes these types.
  app.register(async (uploads) => {
    uploads.removeAllContentTypeParsers();
    uploads.addContentTypeParser(UPLOAD_TYPES, { parseAs: 'buffer' }, (_, body, done) => done(null, body));
    const options = { bodyLimit: LARGEST_IMPORT, config: { takes: UPLOAD_TYPES } };
    uploads.post<{ Reply: ImportResult }>('/api/lists/:file/import', options, async (request, reply) => {
      const query = importQuery.safeParse({ ...(request.query as object) });
      if (!query.success) return refuseInput(reply, query.error);
      const list = await listOf(request);
      const remark = remarkOf(query.data, clock.now());
      const source = { file: 'the imported file', bytes: (request.body as Buffer | undefined) ?? Buffer.alloc(0) };
      const all = { limit: MOST_IMPORTED, inForceAt: clock.now(), importing: true };
      const { country } = screening.policies();
      const { entries, skipped, more, faults, cautions, doubtful } = await findEntries(source, country, all);
      if (faults[0]) throw new InputError(faults[0].text, { file: source.file, line: faults[0].line });
      if (more)
        throw new InputError(`An import takes ${MOST_IMPORTED} entries at most. Give a longer file a rule of its own.`);
      if (entries.length === 0) throw new InputError('No row of the imported file holds a number.');
      const slice = new TimeSlice();
      for (const entry of entries) {
        if (remark.note) entry.note = tidyNote(entry.note ? `${remark.note}: ${entry.note}` : remark.note);
        entry.expires ??= remark.expires;
        if (slice.isOver) await slice.next();
      }
      const doubts = cautions.map(atLine);
      if (doubtful > doubts.length) doubts.push(`And ${doubtful - doubts.length} more rows like these.`);
      if (query.data.preview) {
        const fresh =
          (await editList(list.path, { add: entries }, { country, now: clock.now(), dryRun: true }))?.added ?? [];
        const first = fresh.slice(0, MOST_PREVIEWED).map(({ number, note = '' }) => ({ number, note }));
        const counts = { added: fresh.length, present: entries.length - fresh.length, skipped };
        return { undo: undefined, changed: false, ...counts, first, problems: [...doubts, ...unused(list)] };
      }
      const result = await change(request, list, { action: 'import', ...audited(remark) }, { add: entries });
      return { ...result, present: entries.length - result.added, skipped, problems: [...doubts, ...result.problems] };
    });
  });

  app.post<{ Reply: ChangeResult }>('/console/api/undo', async (request, reply) => {
    const body = undoing.safeParse(request.body);
    return body.success ? changes.undo(body.data.change, authorOf(request)) : refuseInput(reply, body.error);
  });
}

const atLine = ({ line, text }: RowRemark) => `Line ${line}: ${text}.`;
const unused = ({ loaded, name }: ListFile) => (loaded ? [] : [`No rule uses ${name}, so its entries do nothing yet.`]);
