import { useState } from 'preact/hooks';
import { numberLink, useAddress } from '../client/address.js';
import { query } from '../client/api.js';
import { isReturn } from '../client/place.js';
import { Empty, entriesOf, Heading, Menu, type PageProps, Switcher } from '../parts/basics.js';
import { CallList } from '../parts/call-list.js';
import { Download } from '../parts/download.js';
import { asQuery, PERIOD_KEYS, PeriodPicker } from '../parts/period.js';
import { SearchBox } from '../parts/search-box.js';
import { party } from '../text/format.js';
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
  spam: 'Spam',
  stopped: 'Stopped, or would have been',
  honest: 'Turned out honest',
};
const DIRECTIONS = { inbound: 'Inbound', outbound: 'Outbound' };
const KEYS = ['text', 'direction', ...PERIOD_KEYS, ...Object.keys(MENUS), ...Object.keys(CHIPS)];

/** Where "back to the calls" leads: the last search. */
export let lastSearch = '#/calls';
let wasLive = true;

export function CallsPage({ params }: PageProps) {
  const { choices, choose, address } = useAddress('/calls', params, KEYS);
  const [live, setLive] = useState(isReturn ? wasLive : true);
  const outbound = choices.direction === 'outbound';
  const filter = asQuery(choices);
  const text = choices.text ?? '';
  const number = choices.number ?? (/^\+?(?:[ ().-]*\d){9,15}$/.test(text) && text);
  [lastSearch, wasLive] = [address, live];

  /** The other filters are about verdicts and rules, which an outbound call has none of. */
  function turn(direction: keyof typeof DIRECTIONS) {
    const cleared = [...Object.keys(MENUS), ...Object.keys(CHIPS), 'before'].map((key) => [key, undefined]);
    choose({ ...Object.fromEntries(cleared), direction: direction === 'outbound' ? direction : undefined });
  }

  function removeChip(key: string) {
    document.getElementById('search')?.focus();
    choose({ [key]: '' });
  }
  const chipText = (key: string) =>
    (key === 'wouldBe' && lookUp(ACTIONS, choices[key])?.name.toLowerCase()) || choices[key];

  return (
    <>
      <Heading title="Calls">
        <Switcher label="Direction" options={DIRECTIONS} value={outbound ? 'outbound' : 'inbound'} onChange={turn} />
        <Download path={`api/calls.csv${query({ ...filter, bom: 'true' })}`} name="calls.csv">
          Export as CSV
        </Download>
        {!outbound && (
          <Download path={`api/calls.txt${query(filter)}`} name="calls.txt">
            Export the last 100 for a traceback
          </Download>
        )}
        <label class="live">
          <input type="checkbox" checked={live} onChange={() => setLive(!live)} />
          Live
        </label>
      </Heading>
      <search class="filters">
        <SearchBox label="Search by number or name" initial={text} onSearch={(text) => choose({ text })} />
        {!outbound &&
          entriesOf(MENUS).map(([key, menu]) => (
            <Menu key={key} {...menu} value={choices[key] ?? ''} onChange={(value) => choose({ [key]: value })} />
          ))}
        <PeriodPicker choices={choices} choose={choose} anyTime />
        {entriesOf(CHIPS).map(
          ([key, label]) =>
            choices[key] && (
              <button key={key} type="button" class="chip" title="Remove" onClick={() => removeChip(key)}>
                {choices[key] === 'true' ? label : `${label}: ${chipText(key)}`} ×
              </button>
            ),
        )}
      </search>
      {number && <a href={numberLink(number)}>What we know of {party(number)}</a>}
      <CallList key={outbound} filter={filter} live={live} onOlder={() => setLive(false)}>
        {outbound ? (
          <Empty title="No outbound call matches">
            Only calls that the phone system places through stirgate are here.
          </Empty>
        ) : Object.values(choices).some(Boolean) ? (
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
