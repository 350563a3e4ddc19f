import { useState } from 'preact/hooks';
import type { CallCounts, Health, Overview, PartHealth } from '../../http/api-types.js';
import { type Query, query, useAnswer } from '../client/api.js';
import { Card, Empty, Heading, Hint, MarkedItem, Notice, type PageProps, Problem, Switcher } from '../parts/basics.js';
import { Ranking } from '../parts/ranking.js';
import { Timeline } from '../parts/timeline.js';
import { count, counted, percent, relative } from '../text/format.js';

const RANGES = { '1h': 'Hour', '24h': 'Day', '7d': 'Week', '30d': 'Month' };
type Range = keyof typeof RANGES;
const HEALTH = { good: 'Fine', warn: 'Needs a look', bad: 'Failing', plain: 'For information' };

export function OverviewPage({ params }: PageProps) {
  const asked = params.get('range') ?? '';
  const [range, setRange] = useState((Object.hasOwn(RANGES, asked) ? asked : '1h') as Range);
  const { answer: overview, problem } = useAnswer<Overview>(`console/api/overview${query({ range })}`, 5000);
  const { answer: health, problem: healthProblem } = useAnswer<Health>('console/api/health', 5000);
  const callsLink = (filter?: Query) => `#/calls${query({ ...filter, since: range })}`;
  const telling = ({ text, at }: PartHealth) => (at && health ? `${text} ${relative(at, health.now)}` : text);

  function chooseRange(chosen: Range) {
    setRange(chosen);
    history.replaceState(null, '', `#/${query({ range: chosen })}`);
  }

  return (
    <>
      <Heading title="Overview">
        <Hint>{health && `${counted(health.activeCalls, 'call')} in progress`}</Hint>
        <Switcher label="Period" options={RANGES} value={range} onChange={chooseRange} />
      </Heading>
      {health?.parts.map(
        (part) =>
          part.tone === 'bad' && (
            <Problem>
              <b>{part.name}: </b>
              {telling(part)}
            </Problem>
          ),
      )}
      {health && health.monitored.length > 0 && (
        <Notice tone="warn">
          <b>Monitor mode: </b>calls under {health.monitored.join(', ')} are judged, but never stopped.
        </Notice>
      )}
      <Problem>{problem ?? healthProblem}</Problem>
      {overview && (
        <>
          <Tiles totals={overview.totals} callsLink={callsLink} />
          <Timeline overview={overview} callsLink={callsLink} />
          <div class="pair">
            <Card title="Top signers">
              <Ranking
                rows={overview.signers.map(({ spc, calls }) => ({
                  name: `Provider ${spc}`,
                  calls,
                  href: callsLink({ spc }),
                }))}
              >
                <Empty title="No signed calls">The providers that sign your calls appear here.</Empty>
              </Ranking>
            </Card>
            <Card title="Top rules">
              <Ranking
                rows={overview.rules.map(({ rule, calls }) => ({ name: rule, calls, href: callsLink({ rule }) }))}
              >
                <Empty title="No rule has matched">
                  <a href="#/rules">See the loaded rules</a>
                </Empty>
              </Ranking>
            </Card>
          </div>
        </>
      )}
      <Card title="Health">
        <ul class="items health">
          {health?.parts.map((part) => (
            <MarkedItem tone={part.tone} label={HEALTH[part.tone]} title={part.name}>
              {telling(part)}
            </MarkedItem>
          ))}
        </ul>
      </Card>
    </>
  );
}

function Tiles({ totals, callsLink }: { totals: CallCounts; callsLink(filter?: Query): string }) {
  const { calls, status, action } = totals;
  const tile = (name: string, number: number, filter?: Query) => (
    <a class="card tile" href={callsLink(filter)}>
      <span class="hint">{name}</span>
      <span class="figure">
        {count(number)}
        {filter && calls > 0 && <small>{percent(number, calls)}</small>}
      </span>
    </a>
  );
  return (
    <div class="tiles">
      {tile('Incoming calls', calls)}
      {tile('Verified', status.verified, { status: 'verified' })}
      {tile('Labelled or diverted', action.label + action.divert, { action: 'label,divert' })}
      {tile('Rejected', action.reject, { action: 'reject' })}
    </div>
  );
}
