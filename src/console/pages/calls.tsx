import { useLayoutEffect, useState } from 'preact/hooks';
import { query } from '../client/api.js';
import { Empty, entriesOf, Heading, Menu, type PageProps } from '../parts/basics.js';
import { CallList } from '../parts/call-list.js';
import { SearchBox } from '../parts/search-box.js';
import { ACTIONS, VERDICTS } from '../text/words.js';

const names = (terms: Record<string, { name: string }>) =>
  Object.fromEntries(Object.entries(terms).map(([term, { name }]) => [term, name]));
const MENUS = {
  status: { label: 'Verdict', options: { '': 'Any verdict', ...names(VERDICTS) } },
  action: { label: 'Action', options: { '': 'Any action', ...names(ACTIONS), 'label,divert': 'Labelled or diverted' } },
  since: {
    label: 'Period',
    options: { '': 'Any time', '1h': 'Last hour', '24h': 'Last day', '7d': 'Last week', '30d': 'Last month' },
  },
};
// Filters that only links set.
const CHIPS = { attest: 'Attestation', spc: 'Provider', rule: 'Rule' };
const KEYS = ['text', ...Object.keys(MENUS), ...Object.keys(CHIPS)];

/** Where "back to the calls" leads: the last search. */
export let lastSearch = '#/calls';

export function CallsPage({ params }: PageProps) {
  const [filter, setFilter] = useState(Object.fromEntries(KEYS.map((key) => [key, params.get(key) ?? ''])));
  const [live, setLive] = useState(true);
  const change = (key: string) => (value: string) => setFilter((before) => ({ ...before, [key]: value }));
  useLayoutEffect(() => {
    lastSearch = `#/calls${query(filter)}`;
    history.replaceState(null, '', lastSearch);
  }, [filter]);

  function removeChip(key: string) {
    document.getElementById('search')?.focus();
    change(key)('');
  }

  return (
    <>
      <Heading title="Calls">
        <label class="live">
          <input type="checkbox" checked={live} onChange={() => setLive(!live)} />
          Live
        </label>
      </Heading>
      <search class="filters">
        <SearchBox label="Search by number or name" initial={filter.text} onSearch={change('text')} />
        {entriesOf(MENUS).map(([key, menu]) => (
          <Menu key={key} {...menu} value={filter[key] ?? ''} onChange={change(key)} />
        ))}
        {entriesOf(CHIPS).map(
          ([key, label]) =>
            filter[key] && (
              <button key={key} type="button" class="chip" title="Remove" onClick={() => removeChip(key)}>
                {label}: {filter[key]} ×
              </button>
            ),
        )}
      </search>
      <CallList filter={filter} live={live} onOlder={() => setLive(false)}>
        {Object.values(filter).some(Boolean) ? (
          <Empty title="No call matches">
            Try a few digits of the number. If a call is not here at all, it did not get as far as being screened.
          </Empty>
        ) : (
          <Empty title="No calls yet">Each incoming call appears here once it is answered, rejected or given up.</Empty>
        )}
      </CallList>
    </>
  );
}
