import { useState } from 'preact/hooks';
import type { ActionName, CallCounts, Overview } from '../../http/shared/api-types.js';
import { callsLink, periodFilter } from '../client/address.js';
import type { QueryParams } from '../client/api.js';
import { count, moment } from '../text/format.js';
import { ATTESTATIONS, VERDICTS } from '../text/words.js';
import { Empty, entriesOf, Hint, Switcher, Term } from './basics.js';
import { type Series, StackedChart } from './chart.js';

const SPLITS = { verdict: 'Verdict', attestation: 'Attestation' };
type Split = keyof typeof SPLITS;
type NamedSeries = Series & { name: string; term?: string; filter?: QueryParams };

const SERIES: Record<Split, NamedSeries[]> = {
  verdict: entriesOf(VERDICTS).map(([status, { name }]) => ({
    name,
    term: name.toLowerCase() === status ? undefined : status,
    colour: `--${status}`,
    filter: { status },
    of: (counts) => counts.status[status],
  })),
  attestation: [
    ...entriesOf(ATTESTATIONS).map(([attest, { name }]) => ({
      name,
      colour: `--attest-${attest.toLowerCase()}`,
      filter: { attest },
      of: (counts: CallCounts) => counts.attest[attest],
    })),
    { name: 'None', colour: '--no-identity', of: ({ calls, attest }) => calls - attest.A - attest.B - attest.C },
  ],
};

const MEASURES: [name: string, colour: string, actions: ActionName[]][] = [
  ['Labelled', '--bad-info', ['label']],
  ['Asked for a key', '--stale', ['challenge']],
  ['Stopped', '--invalid', ['reject', 'divert']],
];
const sum = (counts: Record<ActionName, number>, actions: ActionName[]) =>
  actions.reduce((all, action) => all + counts[action], 0);
const ACTED_ON: NamedSeries[] = MEASURES.map(([name, colour, actions]) => ({
  name,
  colour,
  filter: { action: actions.join() },
  of: ({ action }) => sum(action, actions),
}));

/** The figures of the bar under the pointer, or else of the whole period, and the links to their calls. */
function usePointed({ buckets, bucket: length, totals, period }: Overview) {
  const [pointed, onPoint] = useState<number>();
  const bucket = buckets[pointed ?? -1];
  const span = bucket && {
    since: Math.max(period.since, bucket.at),
    until: Math.min(period.until, bucket.at + length),
  };
  return {
    onPoint,
    counts: bucket ?? totals,
    hint: span && `From ${moment(span.since)}`,
    link: (filter: QueryParams) => callsLink({ ...filter, ...periodFilter({ ...period, ...span }) }),
  };
}

function Key({
  series: { name, term, colour, filter, of },
  pointed,
}: {
  series: NamedSeries;
  pointed: ReturnType<typeof usePointed>;
}) {
  const content = [
    <span class="swatch" style={{ background: `var(${colour})` }} />,
    name,
    term && <Term>{term}</Term>,
    <b>{count(of(pointed.counts))}</b>,
  ];
  return filter ? <a href={pointed.link(filter)}>{content}</a> : <span>{content}</span>;
}

export function Timeline({ overview }: { overview: Overview }) {
  const [split, setSplit] = useState<Split>('verdict');
  const pointed = usePointed(overview);
  return (
    <section class="card">
      <div class="heading">
        <h2>Calls over time</h2>
        <Hint>{pointed.hint}</Hint>
        <Switcher<Split> label="Split by" options={SPLITS} value={split} onChange={setSplit} />
      </div>
      <div class="chart-frame">
        <StackedChart overview={overview} series={SERIES[split]} onPoint={pointed.onPoint} />
        {overview.totals.calls === 0 && (
          <div class="overlay">
            <Empty title="No calls in this period">
              Calls appear as they arrive from a trunk. Try one with <code>stirgate call</code>.
            </Empty>
          </div>
        )}
      </div>
      <ul class="legend">
        {SERIES[split].map((series) => (
          <li key={series.name}>
            <Key series={series} pointed={pointed} />
          </li>
        ))}
      </ul>
    </section>
  );
}

/** What the rules did over time, and how often the caller turned out honest. */
export function Effect({ overview }: { overview: Overview }) {
  const pointed = usePointed(overview);
  return (
    <section class="card">
      <div class="heading">
        <h2>Is it working?</h2>
        <Hint>{pointed.hint}</Hint>
      </div>
      {ACTED_ON.some(({ of }) => of(overview.totals) > 0) && (
        <div class="chart-frame">
          <StackedChart overview={overview} series={ACTED_ON} onPoint={pointed.onPoint} />
        </div>
      )}
      <ul class="legend effect">
        {MEASURES.map(([name, , actions], place) => (
          <li key={name}>
            <Key series={ACTED_ON[place] as NamedSeries} pointed={pointed} />
            <a class="honest" href={pointed.link({ action: actions.join(), honest: 'true' })}>
              <b>{count(sum(pointed.counts.honest, actions))}</b> turned out honest
            </a>
          </li>
        ))}
      </ul>
      <Hint>
        A call has turned out honest if someone has since talked with its caller, or marked it as not spam. Stopped here
        means rejected or diverted, without being asked.
      </Hint>
    </section>
  );
}
