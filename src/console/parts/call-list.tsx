import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { CallSummary, CallsAnswer, CountAnswer, OutboundSummary } from '../../http/shared/api-types.js';
import { ask, messageOf, type QueryParams, query, useRefresh } from '../client/api.js';
import { isReturn } from '../client/place.js';
import { clock, counted, day, party, visible } from '../text/format.js';
import { CHALLENGES, ending, isFault, outboundEnding, whoRefused } from '../text/outcome.js';
import { ACTIONS, scoreTone } from '../text/words.js';
import { Problem } from './basics.js';
import { VerdictBadge } from './evidence.js';

const PAGE = 50;
const MOST_LIVE_ROWS = 500;
const COLUMNS = ['Caller', 'Called', 'Verdict', 'Action', 'Outcome', 'Time'];
const OUTBOUND_COLUMNS = ['Called', 'Caller', 'Trunk', 'Signed', 'Outcome', 'Time'];

interface ListProps {
  filter: QueryParams;
  live: boolean;
  /** Older calls were asked for, which new ones would push out. */
  onOlder?(): void;
  /** What stands in the place of an empty list. */
  children: ComponentChildren;
}

interface Shown {
  search: string;
  calls: CallSummary[];
  hasOlder: boolean;
}

/** What each search showed last, for coming back to it. */
const left = new Map<string, Shown>();
const MOST_LEFT = 3;

/** The table of calls: new ones come in at the top, older ones on request. */
export function CallList({ filter, live, onOlder, children }: ListProps) {
  const search = query(filter);
  const [shown, setShown] = useState(isReturn ? left.get(search) : undefined);
  if (shown && left.delete(shown.search) === false && left.size >= MOST_LEFT)
    left.delete(left.keys().next().value as string);
  if (shown) left.set(shown.search, shown);
  const [olderProblem, setOlderProblem] = useState<string>();
  const [firstOlder, setFirstOlder] = useState<number>();
  const rows = useRef<HTMLTableSectionElement>(null);
  // An answer must be joined to what is shown when it comes, not when it was asked for.
  const latest = useRef({ shown, live });
  latest.current = { shown, live };

  const find = async (page: QueryParams, signal?: AbortSignal) =>
    (await ask<CallsAnswer>(`api/calls${query({ ...filter, ...page, limit: PAGE })}`, { signal })).calls;

  async function refresh(signal: AbortSignal) {
    const known = latest.current.shown?.search === search ? latest.current.shown : undefined;
    if (known && !latest.current.live) return;
    const fresh = await find(known?.calls[0] ? { after: known.calls[0].id } : {}, signal);
    // A full page of new calls may not reach down to the ones that are shown.
    if (!known || fresh.length === PAGE) return setShown({ search, calls: fresh, hasOlder: fresh.length === PAGE });
    if (fresh.length === 0) return;
    const { calls, hasOlder } = latest.current.shown ?? known;
    const all = [...fresh, ...calls];
    setShown({ search, calls: all.slice(0, MOST_LIVE_ROWS), hasOlder: hasOlder || all.length > MOST_LIVE_ROWS });
  }
  const problem = useRefresh(search, refresh, 1500);

  async function showOlder() {
    const last = shown?.calls.at(-1);
    try {
      const older = await find({ before: last?.id });
      const now = latest.current.shown;
      if (now?.search !== search || now.calls.at(-1) !== last) return;
      onOlder?.();
      setShown({ search, calls: [...now.calls, ...older], hasOlder: older.length === PAGE });
      setFirstOlder(older[0]?.id);
      setOlderProblem(undefined);
    } catch (error) {
      setOlderProblem(messageOf(error));
    }
  }
  useLayoutEffect(
    () => rows.current?.querySelector<HTMLElement>(`[href="#/calls/${firstOlder}"]`)?.focus(),
    [firstOlder],
  );

  return (
    <div class="card flush">
      <div role="status">
        <Problem>{problem ?? olderProblem}</Problem>
        {shown?.calls.length === 0 && children}
      </div>
      {shown?.search === search && shown.calls[0] && <Total key={search} filter={filter} shown={shown} />}
      <table class="calls" hidden={!shown?.calls.length}>
        <thead>
          <tr>
            {(filter.direction === 'outbound' ? OUTBOUND_COLUMNS : COLUMNS).map((name) => (
              <th key={name} scope="col">
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody ref={rows}>
          {shown?.calls.map((call) => (
            <CallRow key={call.id} call={call} />
          ))}
        </tbody>
      </table>
      {shown?.hasOlder && (
        <button type="button" class="older" onClick={showOlder}>
          Show older calls
        </button>
      )}
    </div>
  );
}

/** Counting reads the whole log, so after the first time only the calls that have come since are counted. */
function Total({ filter, shown: { calls, hasOlder } }: { filter: QueryParams; shown: Shown }) {
  const [total, setTotal] = useState({ calls: 0, upTo: 0 });
  const newest = calls[0]?.id ?? 0;
  useRefresh(`${hasOlder} ${newest}`, async (signal) => {
    if (!hasOlder) return;
    const range = query({ ...filter, after: total.upTo, before: newest + 1 });
    const more = await ask<CountAnswer>(`console/api/count${range}`, { signal });
    setTotal({ calls: total.calls + more.calls, upTo: newest });
  });
  const known = hasOlder ? total.calls : calls.length;
  return <p class="hint total">{known > 0 ? counted(known, 'call') : 'Counting…'}</p>;
}

function CallRow({ call }: { call: CallSummary | OutboundSummary }) {
  const href = `#/calls/${call.id}`;
  const open = ({ target }: Event) =>
    target instanceof HTMLAnchorElement || String(getSelection()) || location.assign(href);
  return (
    <tr onClick={open}>
      {'direction' in call ? <OutboundCells call={call} href={href} /> : <InboundCells call={call} href={href} />}
      <td class="time">
        {clock(call.at)}
        <span class="sub">{day(call.at)}</span>
      </td>
    </tr>
  );
}

const OutboundCells = ({ call, href }: { call: OutboundSummary; href: string }) => (
  <>
    <td class="caller">
      <a href={href}>{party(call.called)}</a>
    </td>
    <td class="called">{party(call.caller)}</td>
    <td class="verdict">{call.trunk}</td>
    <td class="action">{call.attest ? `Attestation ${call.attest}` : 'Not signed'}</td>
    <td class="outcome">
      <span class={call.result === 'failed' ? 'said bad' : ''}>{outboundEnding(call)}</span>
      <span class="sub">{call.reason}</span>
    </td>
  </>
);

function InboundCells({ call, href }: { call: CallSummary; href: string }) {
  const { tone, name } = ACTIONS[call.action];
  return (
    <>
      <td class="caller">
        <a href={href}>{party(call.caller)}</a>
        <bdi class="sub">{visible(call.callerName)}</bdi>
      </td>
      <td class="called">{party(call.called)}</td>
      <td class="verdict">
        <VerdictBadge call={call} />
        {call.score !== null && <span class={`sub said ${scoreTone(call.score)}`}>Score {call.score}</span>}
      </td>
      <td class="action">
        <span class={`said ${tone}`}>
          {name}
          {call.action === 'challenge' && call.challenge && `: ${CHALLENGES[call.challenge].name.toLowerCase()}`}
        </span>
        <span class="sub">{call.wouldBe ? `Would be ${ACTIONS[call.wouldBe].name.toLowerCase()}` : call.rule}</span>
      </td>
      <td class="outcome">
        <span class={isFault(call) ? 'said bad' : ''}>{ending(call).name}</span>
        <span class="sub">{whoRefused(call)}</span>
      </td>
    </>
  );
}
