import type { ListsAnswer, ListView } from '../../http/shared/api-types.js';
import { listLink } from '../client/address.js';
import { useAnswer } from '../client/api.js';
import { Empty, Heading, Problem } from '../parts/basics.js';
import { counted } from '../text/format.js';

export function ListsPage() {
  const { answer, problem } = useAnswer<ListsAnswer>('api/lists', 5000);
  return (
    <>
      <Heading title="Lists" />
      <Problem>{problem}</Problem>
      {answer?.lists.length === 0 && (
        <div class="card">
          <Empty title="No lists">
            A list is a file of numbers in <code>policies/lists</code> that a rule names.
          </Empty>
        </div>
      )}
      {answer && answer.lists.length > 0 && <ul class="card rows">{answer.lists.map(listRow)}</ul>}
    </>
  );
}

export const usersOf = ({ usedBy }: ListView) =>
  usedBy.length > 0 ? `Used by ${usedBy.map((rule) => `“${rule}”`).join(', ')}` : 'No rule uses it';

export const ListName = ({ list, text }: { list: ListView; text?: string }) =>
  list.feed ? <span>{list.name}</span> : <a href={listLink(list.file, text)}>{list.name}</a>;

export const listRow = (list: ListView) => (
  <li key={list.name}>
    <div>
      <p class="item-title">
        <ListName list={list} />
      </p>
      <p class="hint">{usersOf(list)}</p>
    </div>
    <span class="hits">{list.entries !== null && counted(list.entries, 'entry', 'entries')}</span>
  </li>
);
