import type { DoubtfulCaller, Sign, StoppedAnswer } from '../../http/shared/api-types.js';
import { type Choices, callsLink, useAddress } from '../client/address.js';
import { query, useAnswer } from '../client/api.js';
import { Badge, Empty, Heading, Hint, type PageProps, Problem } from '../parts/basics.js';
import { asQuery, PERIOD_KEYS, PeriodPicker } from '../parts/period.js';
import { count, counted, date, moment, party, visible } from '../text/format.js';
import { TIES } from '../text/words.js';

const SIGNS: Record<Sign, (caller: DoubtfulCaller) => string> = {
  allowed: () => 'The number is on an allow list',
  wanted: () => TIES.wanted,
  passed: () => TIES.passed,
  'we-called': ({ weCalledAt }) => `We called it on ${date(weCalledAt ?? 0)}`,
  talked: ({ talkedAt }) => `Someone talked with it on ${date(talkedAt ?? 0)}`,
  vouched: () => 'Its provider vouches for the number',
  withheld: () => 'The number is withheld, as doctors’ and schools’ often are',
  'verdict-only': () => 'No rule matched; only its verdict stopped it',
};

export function StoppedPage({ params }: PageProps) {
  const { choices, choose } = useAddress('/stopped', params, PERIOD_KEYS, { since: 'today' });
  const { answer, problem } = useAnswer<StoppedAnswer>(`console/api/stopped${query(asQuery(choices))}`, 15_000);
  return (
    <>
      <Heading title="Stopped, but perhaps honest">
        <PeriodPicker choices={choices} choose={choose} />
      </Heading>
      <Problem>{problem}</Problem>
      {answer && <Stopped {...answer} period={choices} />}
    </>
  );
}

function Stopped({ calls, more, callers, doubtful, shown, period }: StoppedAnswer & { period: Choices }) {
  if (calls === 0) {
    return (
      <div class="card">
        <Empty title="Nobody was stopped">No rule rejected or diverted a call in this period, or would have.</Empty>
      </div>
    );
  }
  return (
    <>
      <p>
        {more ? `The latest ${count(calls)} stopped calls` : counted(calls, 'stopped call')} came from{' '}
        {counted(callers, 'caller')}. Something speaks for {count(doubtful)} of them
        {doubtful > shown.length && `; the ${shown.length} surest are here`}.
      </p>
      <Hint>
        Stopped means <a href={callsLink({ action: 'reject,divert', ...period })}>rejected or diverted</a>,{' '}
        <a href={callsLink({ challenge: 'failed', ...period })}>failed the challenge</a>, or{' '}
        <a href={callsLink({ wouldBe: 'reject,divert', ...period })}>would have been stopped</a> if enforcing.
      </Hint>
      {shown.length > 0 && <ul class="card rows">{shown.map(callerRow)}</ul>}
    </>
  );
}

const callerRow = (caller: DoubtfulCaller) => (
  <li key={caller.caller}>
    <div>
      <a class="item-title" href={`#/calls/${caller.id}`}>
        {party(caller.caller)}
      </a>{' '}
      <bdi class="sub">{visible(caller.callerName)}</bdi>
      <Hint>
        {counted(caller.calls, 'call')}, the last on {moment(caller.at)}
        {caller.rule && `, by the rule “${caller.rule}”`}
      </Hint>
      {caller.failed && <Badge tone="bad">Its signature failed, so the number may be forged</Badge>}
      {caller.spared && <Badge tone="warn">Not enforced: it rang</Badge>}
    </div>
    <ul>
      {caller.signs.map((sign) => (
        <li key={sign}>{SIGNS[sign](caller)}</li>
      ))}
    </ul>
  </li>
);
