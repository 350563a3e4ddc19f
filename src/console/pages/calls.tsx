import { useState } from 'preact/hooks';
import { numberLink, useAddress } from '../client/address.js';
import { query } from '../client/api.js';
import { Empty, entriesOf, Heading, Menu, type PageProps } from '../parts/basics.js';
import { CallList } from '../parts/call-list.js';
import { asQuery, PERIOD_KEYS, PeriodPicker } from '../parts/period.js';
import { SearchBox } from '../parts/search-box.js';
import { ENDING_NAMES, NOT_THROUGH } from '../text/outcome.js';
import { ACTIONS, lookUp, VERDICTS } from '../text/words.js';

/** The plain word, and beside it the one that rule files use. */
const withTerms = (terms: Record<string, { name: string }>) =>
  Object.fromEntries(
    Object.entries(terms).map(([term, { name }]) => [term, name.toLowerCase() === term ? name : `${name} (${term})`]),
  );

const MENUS = {
  ending: {
    label: 'Outcome',
    options: { '': 'Any outcome', [NOT_THROUGH.join()]: 'Did not get through', ...ENDING_NAMES },
  },
  status: { label: 'Verdict', options: { '': 'Any verdict', ...withTerms(VERDICTS) } },
  action: {
    label: 'Action',
    options: {
      '': 'Any action',
      ...withTerms(ACTIONS),
      'label,divert': 'Labelled or diverted',
      'reject,divert': 'Rejected or diverted',
    },
  },
  scoreOver: {
    label: 'Score',
    options: { '': 'Any score', 30: 'Score over 30', 50: 'Score over 50', 70: 'Score over 70' },
  },
};
// Filters that only links set.
const CHIPS = {
  attest: 'Attestation',
  spc: 'Provider',
  rule: 'Rule',
  wouldBe: 'Would be',
  challenge: 'Challenge',
  number: 'From',
};
const KEYS = ['text', ...PERIOD_KEYS, ...Object.keys(MENUS), ...Object.keys(CHIPS)];

/** Where "back to the calls" leads: the last search. */
export let lastSearch = '#/calls';

export function CallsPage({ params }: PageProps) {
  const { choices, choose, address } = useAddress('/calls', params, KEYS);
  const [live, setLive] = useState(true);
  const filter = asQuery(choices);
  const text = choices.text ?? '';
  lastSearch = address;

  function removeChip(key: string) {
    document.getElementById('search')?.focus();
    choose({ [key]: '' });
  }
  const chipText = (key: string) =>
    (key === 'wouldBe' && lookUp(ACTIONS, choices[key])?.name.toLowerCase()) || choices[key];

  return (
    <>
      <Heading title="Calls">
        <a href={`api/calls.csv${query({ ...filter, bom: 'true' })}`} download>
          Export as CSV
        </a>
        <label class="live">
          <input type="checkbox" checked={live} onChange={() => setLive(!live)} />
          Live
        </label>
      </Heading>
      <search class="filters">
        <SearchBox label="Search by number or name" initial={text} onSearch={(text) => choose({ text })} />
        {entriesOf(MENUS).map(([key, menu]) => (
          <Menu key={key} {...menu} value={choices[key] ?? ''} onChange={(value) => choose({ [key]: value })} />
        ))}
        <PeriodPicker choices={choices} choose={choose} anyTime />
        {entriesOf(CHIPS).map(
          ([key, label]) =>
            choices[key] && (
              <button key={key} type="button" class="chip" title="Remove" onClick={() => removeChip(key)}>
                {label}: {chipText(key)} ×
              </button>
            ),
        )}
      </search>
      {/^\+?(?:[ ().-]*\d){9,15}$/.test(text) && <a href={numberLink(text)}>What we know of {text}</a>}
      <CallList filter={filter} live={live} onOlder={() => setLive(false)}>
        {Object.values(choices).some(Boolean) ? (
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
