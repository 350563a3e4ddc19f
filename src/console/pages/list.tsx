import { useEffect, useRef, useState } from 'preact/hooks';
import type {
  ChangeResult,
  EntriesAnswer,
  EntryChange,
  ImportResult,
  ListEntryView,
  ListsAnswer,
} from '../../http/shared/api-types.js';
import { numberLink, useAddress } from '../client/address.js';
import { ask, mayChange, type QueryParams, query, useAnswer } from '../client/api.js';
import { Badge, Empty, Hint, type PageProps, Pager, Problem } from '../parts/basics.js';
import { Cautions, ChangeReport, RemarkFields, remarkIn, sayUndone, undoChange, useChange } from '../parts/changes.js';
import { SearchBox } from '../parts/search-box.js';
import { count, counted, moment, party, visible } from '../text/format.js';
import { usersOf } from './lists.js';

const PAGE = 50;
const entryCount = (entries: number) => counted(entries, 'entry', 'entries');

type Importing = ImportResult & { name: string; send(): Promise<ImportResult> };

export function ListPage({ id, params }: PageProps) {
  const path = `api/lists/${encodeURIComponent(id)}`;
  const { choices, choose } = useAddress(`/lists/${encodeURIComponent(id)}`, params, ['text', 'offset']);
  const offset = Number(choices.offset ?? 0);
  const setOffset = (to: number) => choose({ offset: to > 0 ? `${to}` : undefined });
  const [importing, setImporting] = useState<Importing>();
  const all = useAnswer<ListsAnswer>('api/lists');
  const found = useAnswer<EntriesAnswer>(
    `${path}/entries${query({ ...choices, expired: 'true', offset, limit: PAGE })}`,
  );
  const { report, busy, run } = useChange();
  const form = useRef<HTMLFormElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const list = all.answer?.lists.find(({ file }) => file === id);

  async function change<Result extends ChangeResult>(send: () => Promise<Result>, say: (result: Result) => string) {
    const result = await run(send, say);
    all.reload();
    found.reload();
    return result;
  }

  async function add(event: Event) {
    event.preventDefault();
    const body = Object.fromEntries(new FormData(form.current ?? undefined));
    const say = ({ number, changed }: EntryChange) =>
      changed ? `Added ${party(number)}.` : `${party(number)} was here already.`;
    if (await change(() => ask<EntryChange>(`${path}/entries`, { body }), say)) form.current?.reset();
  }

  async function preview(field: HTMLInputElement) {
    const body = field.files?.[0];
    const remark = remarkIn(form.current);
    if (!body) return;
    const send = (more?: QueryParams) => ask<ImportResult>(`${path}/import${query({ ...remark, ...more })}`, { body });
    const result = await run(
      async () => ({ found: await send({ preview: 'true' }), changed: false }),
      () => '',
    );
    setImporting(result && { ...result.found, name: body.name, send });
    field.value = '';
  }

  async function confirm({ send }: Importing) {
    if (!(await change(send, sayImported))) return;
    setImporting(undefined);
    form.current?.reset();
  }

  function cancel() {
    setImporting(undefined);
    form.current?.querySelector('input')?.focus();
  }

  function remove({ number }: ListEntryView) {
    const send = () => ask<EntryChange>(`${path}/entries/${encodeURIComponent(number)}`, { method: 'DELETE' });
    change(send, () => `Removed ${party(number)}.`);
  }

  function search(text: string) {
    choose({ text });
    setOffset(0);
  }

  return (
    <>
      <a class="back" href="#/lists">
        ← Lists
      </a>
      <div>
        <h1>{list?.name ?? id}</h1>
        {list && (
          <Hint>
            {list.entries !== null &&
              `${entryCount(list.entries)}${found.answer?.problems ? ' when it last loaded' : ''} · `}
            {usersOf(list)}
          </Hint>
        )}
      </div>
      {mayChange && list && (
        <form class="card" ref={form} onSubmit={add}>
          <div class="fields">
            <label class="field wide">
              Number, or prefix
              <input name="number" placeholder="+1 202 555 0100, or +1900*" required autocomplete="off" />
            </label>
            <RemarkFields />
            <button type="submit" class="primary" aria-disabled={busy}>
              Add
            </button>
            <button type="button" aria-disabled={busy} onClick={() => busy || picker.current?.click()}>
              Import a file…
            </button>
            <input type="file" hidden ref={picker} onChange={({ currentTarget }) => preview(currentTarget)} />
          </div>
          <Hint>
            A file may be text, CSV, exported contacts or a vCard. Its entries get the note and the expiry too.
            {all.answer?.clustered && ' Lists are files on this node: the other nodes need the same change.'}
          </Hint>
        </form>
      )}
      {importing && <ImportPreview {...importing} busy={busy} onConfirm={() => confirm(importing)} onCancel={cancel} />}
      <ChangeReport report={report} busy={busy} onUndo={(id) => change(() => undoChange(id), sayUndone)} />
      <search class="filters">
        <SearchBox label="Search by number or note" initial={choices.text} onSearch={search} />
      </search>
      <Problem>{found.problem ?? all.problem}</Problem>
      {found.answer?.problems && (
        <Cautions
          of={[
            'This list cannot be loaded or edited until its bad rows are mended in the file.',
            ...found.answer.problems,
          ]}
        />
      )}
      {found.answer && (
        <div class="card">
          {found.answer.entries.length === 0 ? (
            <Empty title={choices.text || offset > 0 ? 'No entry matches' : 'This list is empty'} />
          ) : (
            <ul class="rows entries">
              {found.answer.entries.map((entry) => (
                <Entry key={`${entry.line} ${entry.number}`} entry={entry} busy={busy} onRemove={remove} />
              ))}
            </ul>
          )}
          <Pager
            back={offset > 0 && (() => setOffset(offset - PAGE))}
            on={found.answer.more && (() => setOffset(offset + PAGE))}
          />
        </div>
      )}
    </>
  );
}

function ImportPreview(props: Importing & { busy: boolean; onConfirm(): void; onCancel(): void }) {
  const { name, added, first = [], problems, busy, onConfirm, onCancel } = props;
  const card = useRef<HTMLElement>(null);
  useEffect(() => card.current?.focus(), [first]);
  return (
    <section class="card" tabIndex={-1} ref={card}>
      <h2>Import {visible(name)}?</h2>
      <p>
        It would add {entryCount(added)}.{otherRows(props)}
      </p>
      <Cautions of={problems} />
      <ul>
        {first.map(({ number, note }) => (
          <li key={number}>
            {party(number)} <bdi class="sub">{visible(note)}</bdi>
          </li>
        ))}
      </ul>
      {added > first.length && <Hint>And {count(added - first.length)} more.</Hint>}
      <div class="buttons">
        {added > 0 && (
          <button type="button" class="primary" aria-disabled={busy} onClick={onConfirm}>
            Add {entryCount(added)}
          </button>
        )}
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
      </div>
    </section>
  );
}

const sayImported = (result: ImportResult) => `Added ${entryCount(result.added)}.${otherRows(result)}`;

function otherRows({ present, skipped }: ImportResult): string {
  const rest = [
    present > 0 && ` Here already: ${count(present)}.`,
    skipped > 0 && ` Rows without a number: ${count(skipped)}.`,
  ];
  return rest.filter(Boolean).join('');
}

function Entry({
  entry,
  busy,
  onRemove,
}: {
  entry: ListEntryView;
  busy: boolean;
  onRemove(entry: ListEntryView): void;
}) {
  const { number, note, expires, expired } = entry;
  return (
    <li>
      <div>
        {number.endsWith('*') ? (
          <span class="item-title">{number}</span>
        ) : (
          <a class="item-title" href={numberLink(number)}>
            {party(number)}
          </a>
        )}{' '}
        {expired && <Badge tone="plain">Expired</Badge>}
        <Hint>
          <bdi>{visible(note)}</bdi>
          {expires && `${note && ' · '}${expired ? 'Ended' : 'Until'} ${moment(Date.parse(expires))}`}
        </Hint>
      </div>
      {mayChange && (
        <button
          type="button"
          class="quiet"
          aria-disabled={busy}
          aria-label={`Remove ${party(number)}`}
          onClick={() => onRemove(entry)}
        >
          Remove
        </button>
      )}
    </li>
  );
}
