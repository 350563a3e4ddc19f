import { useState } from 'preact/hooks';
import type { CallCounts, Overview } from '../../http/shared/api-types.js';
import type { QueryParams } from '../client/api.js';
import { count, moment } from '../text/format.js';
import { ATTESTATIONS, VERDICTS } from '../text/words.js';
import { Empty, entriesOf, Hint, Switcher, Term } from './basics.js';
import { type Series, StackedChart } from './chart.js';

const SPLITS = { verdict: 'Verdict', attestation: 'Attestation' };
type Split = keyof typeof SPLITS;

const SERIES: Record<Split, (Series & { name: string; term?: string; filter?: QueryParams })[]> = {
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

export function Timeline({ overview, callsLink }: { overview: Overview; callsLink(filter: QueryParams): string }) {
  const [split, setSplit] = useState<Split>('verdict');
  const [pointed, setPointed] = useState<number>();
  const bucket = overview.buckets[pointed ?? -1];
  const legend = SERIES[split].map(({ name, term, colour, filter, of }) => {
    const content = [
      <span class="swatch" style={{ background: `var(${colour})` }} />,
      name,
      term && <Term>{term}</Term>,
      <b>{count(of(bucket ?? overview.totals))}</b>,
    ];
    return <li key={name}>{filter ? <a href={callsLink(filter)}>{content}</a> : <span>{content}</span>}</li>;
  });
  return (
    <section class="card">
      <div class="heading">
        <h2>Calls over time</h2>
        <Hint>{bucket && `From ${moment(bucket.at)}`}</Hint>
        <Switcher<Split> label="Split by" options={SPLITS} value={split} onChange={setSplit} />
      </div>
      <div class="chart-frame">
        <StackedChart overview={overview} series={SERIES[split]} onPoint={setPointed} />
        {overview.totals.calls === 0 && (
          <div class="overlay">
            <Empty title="No calls in this period">
              Calls appear as they arrive from a trunk. Try one with <code>stirgate call</code>.
            </Empty>
          </div>
        )}
      </div>
      <ul class="legend">{legend}</ul>
    </section>
  );
}
