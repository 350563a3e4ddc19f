import { useRef, useState } from 'preact/hooks';
import type {
  ChangeResult,
  EntriesAnswer,
  EntryChange,
  ImportResult,
  ListEntryView,
  ListsAnswer,
} from '../../http/shared/api-types.js';
import { numberLink, useAddress } from '../client/address.js';
import { ask, mayChange, query, useAnswer } from '../client/api.js';
import { Badge, Empty, Hint, type PageProps, Pager, Problem } from '../parts/basics.js';
import { ChangeReport, RemarkFields, remarkIn, sayUndone, useChange } from '../parts/changes.js';
import { SearchBox } from '../parts/search-box.js';
import { count, counted, moment, party, visible } from '../text/format.js';
import { usersOf } from './lists.js';

const PAGE = 50;
const entryCount = (entries: number) => counted(entries, 'entry', 'entries');

export function ListPage({ id, params }: PageProps) {
  const path = `api/lists/${encodeURIComponent(id)}`;
  const { choices, choose } = useAddress(`/lists/${encodeURIComponent(id)}`, params, ['text']);
  const [offset, setOffset] = useState(0);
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

  async function importFile(field: HTMLInputElement) {
    const body = field.files?.[0];
    if (body)
      await change(() => ask<ImportResult>(`${path}/import${query(remarkIn(form.current))}`, { body }), sayImported);
    field.value = '';
  }

  async function remove({ number }: ListEntryView) {
    const send = () => ask<EntryChange>(`${path}/entries/${encodeURIComponent(number)}`, { method: 'DELETE' });
    await change(send, () => `Removed ${party(number)}.`);
    // Its button is gone, and Undo may be out of sight.
    requestAnimationFrame(() => document.querySelector<HTMLElement>('.report button')?.focus());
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
            {list.entries !== null && `${entryCount(list.entries)} · `}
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
            <button type="button" aria-disabled={busy} onClick={() => picker.current?.click()}>
              Import a file…
            </button>
            <input type="file" hidden ref={picker} onChange={({ currentTarget }) => importFile(currentTarget)} />
          </div>
          <Hint>
            A file may be text, CSV, exported contacts or a vCard. Its entries get the note and the expiry too.
            {all.answer?.clustered && ' Lists are files on this node: the other nodes need the same change.'}
          </Hint>
        </form>
      )}
      <ChangeReport
        report={report}
        onUndo={(id) => change(() => ask<ChangeResult>('console/api/undo', { body: { change: id } }), sayUndone)}
      />
      <search class="filters">
        <SearchBox label="Search by number or note" initial={choices.text} onSearch={search} />
      </search>
      <Problem>{found.problem ?? all.problem}</Problem>
      {found.answer && (
        <div class="card">
          {found.answer.entries.length === 0 ? (
            <Empty title={choices.text || offset > 0 ? 'No entry matches' : 'This list is empty'} />
          ) : (
            <ul class="rows entries">
              {found.answer.entries.map((entry) => (
                <Entry key={`${entry.line} ${entry.number}`} entry={entry} onRemove={remove} />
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

function sayImported({ added, present, skipped }: ImportResult): string {
  const rest = [
    present > 0 && ` Here already: ${count(present)}.`,
    skipped > 0 && ` Rows without a number: ${count(skipped)}.`,
  ];
  return `Added ${entryCount(added)}.${rest.filter(Boolean).join('')}`;
}

function Entry({ entry, onRemove }: { entry: ListEntryView; onRemove(entry: ListEntryView): void }) {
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
        <button type="button" class="quiet" aria-label={`Remove ${party(number)}`} onClick={() => onRemove(entry)}>
          Remove
        </button>
      )}
    </li>
  );
}
