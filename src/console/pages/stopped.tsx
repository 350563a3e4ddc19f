import type { Sign, StoppedAnswer, StoppedCallerView } from '../../http/shared/api-types.js';
import { callsLink, periodFilter, useAddress } from '../client/address.js';
import { query, useAnswer } from '../client/api.js';
import { Badge, Empty, Heading, Hint, type PageProps, Pager, Problem } from '../parts/basics.js';
import { asQuery, PERIOD_KEYS, PeriodPicker } from '../parts/period.js';
import { count, counted, date, moment, party, visible } from '../text/format.js';
import { TIES } from '../text/words.js';

const SIGNS: Record<Sign, (caller: StoppedCallerView) => string> = {
  allowed: () => 'The number is on an allow list',
  wanted: () => TIES.wanted,
  passed: () => TIES.passed,
  'we-called': ({ weCalledAt }) => `We called it on ${date(weCalledAt ?? 0)}`,
  talked: ({ talkedAt }) => `Someone talked with it on ${date(talkedAt ?? 0)}`,
  vouched: () => 'Its provider vouches for the number',
  withheld: () => 'The number is withheld, as doctors’ and schools’ often are',
  'verdict-only': () => 'No rule matched; only its verdict stopped it',
};

const PAGE = 100;

export function StoppedPage({ params }: PageProps) {
  const { choices, choose } = useAddress('/stopped', params, [...PERIOD_KEYS, 'offset'], { since: 'today' });
  const { answer, problem } = useAnswer<StoppedAnswer>(`console/api/stopped${query(asQuery(choices))}`, 15_000);
  const offset = Number(choices.offset ?? 0);
  const turn = (step: number) => () => {
    choose({ offset: `${offset + step * PAGE}` });
    scrollTo(0, 0);
  };
  return (
    <>
      <Heading title="Stopped, but perhaps honest">
        <PeriodPicker choices={choices} choose={(changed) => choose({ ...changed, offset: undefined })} />
      </Heading>
      <Problem>{problem}</Problem>
      {answer && <Stopped {...answer} />}
      {answer && <Pager back={offset > 0 && turn(-1)} on={offset + PAGE < answer.callers && turn(1)} />}
    </>
  );
}

function Stopped({ calls, callers, doubtful, ranked, shown, period }: StoppedAnswer) {
  if (calls === 0) {
    return (
      <div class="card">
        <Empty title="Nobody was stopped">No rule rejected or diverted a call in this period, or would have.</Empty>
      </div>
    );
  }
  const link = (number?: string) => callsLink({ number, stopped: 'true', ...periodFilter(period) });
  return (
    <>
      <p>
        <a href={link()}>
          <b>{count(calls)}</b> stopped {calls === 1 ? 'call' : 'calls'}
        </a>{' '}
        came from {counted(callers, 'caller')}.{' '}
        {ranked < callers && `They are ranked in groups, the latest first; this group has ${count(ranked)}. `}
        {doubtful > 0 && `Something speaks for ${count(doubtful)} of them, listed first.`}
      </p>
      <Hint>Stopped means rejected, diverted or failed the challenge, or would have been if enforcing.</Hint>
      {shown.length > 0 && <ul class="card rows">{shown.map((caller) => callerRow(caller, link(caller.caller)))}</ul>}
    </>
  );
}

const callerRow = (caller: StoppedCallerView, calls: string) => (
  <li key={caller.caller}>
    <div>
      <a class="item-title" href={`#/calls/${caller.id}`}>
        {party(caller.caller)}
      </a>{' '}
      <bdi class="sub">{visible(caller.callerName)}</bdi>
      <Hint>
        <a href={calls}>
          <b>{count(caller.calls)}</b> {caller.calls === 1 ? 'call' : 'calls'}
        </a>
        , {caller.calls > 1 && 'the last '}on {moment(caller.at)}
        {caller.rule && `, by the rule “${caller.rule}”`}
      </Hint>
      {caller.rescued && <Badge tone="good">Rescued: it would now ring</Badge>}
      {caller.failed && <Badge tone="bad">Its signature failed, so the number may be forged</Badge>}
      {caller.spared && <Badge tone="warn">Not enforced: it was passed on</Badge>}
    </div>
    <ul>
      {caller.signs.map((sign) => (
        <li key={sign}>{SIGNS[sign](caller)}</li>
      ))}
    </ul>
  </li>
);
