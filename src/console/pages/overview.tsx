import type { ActionName, Health, Overview, PartHealth, TopCallers } from '../../http/shared/api-types.js';
import { callsLink, periodFilter, useAddress } from '../client/address.js';
import { type QueryParams, query, useAnswer } from '../client/api.js';
import {
  Card,
  Empty,
  entriesOf,
  Heading,
  Hint,
  MarkedItem,
  Notice,
  type PageProps,
  Problem,
  Term,
} from '../parts/basics.js';
import { Findings } from '../parts/findings.js';
import { asQuery, PERIOD_KEYS, PeriodPicker } from '../parts/period.js';
import { Ranking } from '../parts/ranking.js';
import { Effect, Timeline } from '../parts/timeline.js';
import { count, counted, party, percent, relative, visible } from '../text/format.js';
import { ENDING_NAMES, NOT_THROUGH } from '../text/outcome.js';
import { ACTIONS, signerName } from '../text/words.js';

const HEALTH = { good: 'Fine', warn: 'Needs a look', bad: 'Failing', plain: 'For information' };

interface Figures {
  overview: Overview;
  /** To the calls of this period that pass a filter. */
  link(filter?: QueryParams): string;
}

export function OverviewPage({ params }: PageProps) {
  const { choices, choose } = useAddress('/', params, PERIOD_KEYS, { since: params.get('range') ?? '24h' });
  const period = query(asQuery(choices));
  const { answer: overview, problem } = useAnswer<Overview>(`console/api/overview${period}`, 5000);
  const { answer: health, problem: healthProblem } = useAnswer<Health>('console/api/health', 5000);
  const link = (filter?: QueryParams) => callsLink({ ...filter, ...(overview && periodFilter(overview.period)) });
  const telling = ({ text, at }: PartHealth) => (at && health ? `${text} ${relative(at, health.now)}` : text);
  const monitored = health?.monitored ?? [];

  return (
    <>
      <Heading title="Overview">
        <Hint>{health && `${counted(health.activeCalls, 'call')} in progress`}</Hint>
        <PeriodPicker choices={choices} choose={choose} />
      </Heading>
      <Findings />
      {monitored.length > 0 && (
        <Notice tone="warn">
          <b>Monitor mode: </b>calls under {monitored.join(', ')} are judged, but never stopped.
        </Notice>
      )}
      <Problem>{problem ?? healthProblem}</Problem>
      {overview && (
        <>
          <Tiles overview={overview} link={link} />
          <Effect overview={overview} />
          <div class="pair">
            <NotThrough overview={overview} link={link} stoppedLink={`#/stopped${query(choices)}`} />
            {(monitored.length > 0 || Object.values(overview.wouldBe).some(Boolean)) && (
              <IfEnforced overview={overview} link={link} />
            )}
          </div>
          <Timeline overview={overview} />
          <div class="pair">
            <Callers period={period} overview={overview} />
            <Leaders overview={overview} link={link} />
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

function Tiles({ overview: { totals, wouldBe }, link }: Figures) {
  const { calls, status, action } = totals;
  const tile = (name: string, number: number, filter?: QueryParams, spared = 0) => (
    <div class="card tile">
      <a href={link(filter)}>
        <span class="hint">{name}</span>{' '}
        <span class="figure">
          <b>{count(number)}</b>
          {filter && calls > 0 && <small>{percent(number, calls)}</small>}
        </span>
      </a>
      {spared > 0 && (
        <a class="sub said warn" href={link({ wouldBe: filter?.action })}>
          <b>{count(spared)}</b> more if enforcing
        </a>
      )}
    </div>
  );
  return (
    <div class="tiles">
      {tile('Incoming calls', calls)}
      {tile('Verified', status.verified, { status: 'verified' })}
      {tile(
        'Labelled or diverted',
        action.label + action.divert,
        { action: 'label,divert' },
        wouldBe.label + wouldBe.divert,
      )}
      {action.challenge + wouldBe.challenge > 0 &&
        tile('Challenged', action.challenge, { action: 'challenge' }, wouldBe.challenge)}
      {tile('Rejected', action.reject, { action: 'reject' }, wouldBe.reject)}
    </div>
  );
}

const ALWAYS_SHOWN = ['stopped', 'pbx-refused', 'unanswered'];

const NotThrough = ({ overview, link, stoppedLink }: Figures & { stoppedLink: string }) => (
  <Card title="Calls that did not get through">
    <Ranking
      whole={overview.totals.calls}
      rows={NOT_THROUGH.filter((ending) => ALWAYS_SHOWN.includes(ending) || overview.ending[ending] > 0).map(
        (ending) => ({
          name: ENDING_NAMES[ending],
          calls: overview.ending[ending],
          href: link({ ending }),
        }),
      )}
    />
    <a href={stoppedLink}>Who might be honest?</a>
  </Card>
);

function IfEnforced({ overview, link }: Figures) {
  const row = ([wouldBe, calls]: [ActionName, number]) => ({
    name: (
      <>
        {ACTIONS[wouldBe].name} <Term>{wouldBe}</Term>
      </>
    ),
    calls,
    href: link({ wouldBe }),
  });
  return (
    <Card title="What enforcing would have done">
      <Ranking
        whole={overview.totals.calls}
        rows={entriesOf(overview.wouldBe)
          .filter(([, calls]) => calls > 0)
          .map(row)}
      >
        <Hint>Nothing else: no rule would have acted on a call of this period.</Hint>
      </Ranking>
    </Card>
  );
}

/** This reads the calls themselves, so the more there are, the less often it asks. */
function Callers({ period, overview }: { period: string; overview: Overview }) {
  const { answer, problem } = useAnswer<TopCallers>(
    `console/api/callers${period}`,
    overview.totals.calls < 10_000 ? 5000 : 60_000,
  );
  const rows = answer?.callers.map(({ caller, callerName, calls }) => ({
    name: party(caller),
    detail: visible(callerName),
    calls,
    href: callsLink({ number: caller, ...periodFilter(answer.period) }),
  }));
  return (
    <Card title="Top callers">
      <Problem>{problem}</Problem>
      {rows && (
        <Ranking rows={rows}>
          <Empty title="No callers">Those who call most appear here.</Empty>
        </Ranking>
      )}
    </Card>
  );
}

const Leaders = ({ overview: { signers, spamSigners, rules }, link }: Figures) => (
  <>
    <Card title="Signers that bring the spam">
      <Ranking
        rows={spamSigners.map((signer) => ({
          name: signerName(signer),
          detail: `${percent(signer.spam, signer.calls)} of its ${counted(signer.calls, 'call')}`,
          calls: signer.spam,
          href: link({ spc: signer.spc, spam: 'true' }),
        }))}
      >
        <Empty title="No signed spam" />
      </Ranking>
      <Hint>Spam here is a call that scored over 70, or that the rules stopped or marked, or would have.</Hint>
    </Card>
    <Card title="Top signers">
      <Ranking
        rows={signers.map((signer) => ({
          name: signerName(signer),
          calls: signer.calls,
          href: link({ spc: signer.spc }),
        }))}
      >
        <Empty title="No signed calls">The providers that sign your calls appear here.</Empty>
      </Ranking>
    </Card>
    <Card title="Top rules">
      <Ranking rows={rules.slice(0, 10).map(({ rule, calls }) => ({ name: rule, calls, href: link({ rule }) }))}>
        <Empty title="No rule has matched">
          <a href="#/rules">See the loaded rules</a>
        </Empty>
      </Ranking>
    </Card>
  </>
);
