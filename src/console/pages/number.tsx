import { useState } from 'preact/hooks';
import type { NumberAnswer } from '../../http/shared/api-types.js';
import { query, useAnswer } from '../client/api.js';
import { Card, Empty, entriesOf, Facts, Heading, Hint, type PageProps, Problem } from '../parts/basics.js';
import { CallList } from '../parts/call-list.js';
import { CallerCard } from '../parts/caller.js';
import { LearnedCard } from '../parts/learned.js';
import { count, counted, length, moment, party, visible } from '../text/format.js';
import { ENDING_NAMES } from '../text/outcome.js';
import { signerName } from '../text/words.js';
import { ListName } from './lists.js';

const MOST_SHOWN = 5;

export function NumberPage({ id }: PageProps) {
  const { answer, problem, reload } = useAnswer<NumberAnswer>(`console/api/number${query({ number: id })}`);
  const [changes, setChanges] = useState(0);
  function relearn() {
    reload();
    setChanges(changes + 1);
  }
  return (
    <>
      <Heading title={party(answer?.number ?? id)} />
      <Problem>{problem}</Problem>
      {answer && (
        <>
          <div class="split">
            <div class="stack">
              <Known {...answer} />
              {answer.learned && <LearnedCard learned={answer.learned} onChange={relearn} />}
            </div>
            {answer.latest ? (
              <CallerCard key={changes} call={answer.latest} onChange={reload} />
            ) : (
              <Card title="This caller">
                <p>
                  To block or allow it before it calls, add it to <a href="#/lists">a list</a>.
                </p>
              </Card>
            )}
          </div>
          <CallList filter={{ number: answer.number }} live={false}>
            <Empty title="The log holds no call from this number" />
          </CallList>
        </>
      )}
    </>
  );
}

function some(values: string[]): string {
  const more = values.length - MOST_SHOWN;
  return `${values.slice(0, MOST_SHOWN).join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

function Known({ number, past: { calls, first, last, recent }, lists, latest }: NumberAnswer) {
  const endings = entriesOf(recent.ending).filter(([, calls]) => calls > 0);
  const links = lists.map((list, index) => [index > 0 && ', ', <ListName list={list} text={number} />]);
  return (
    <Card title="What we know">
      <p class="story">
        {calls > 0 ? `It has called ${calls === 1 ? 'once' : counted(calls, 'time')}.` : 'It has not called.'}
      </p>
      <Facts
        of={{
          Lists: lists.length > 0 ? links : 'It is on none',
          'First call': calls > 1 && first && moment(first),
          'Last call': last && moment(last),
          'Last score': typeof latest?.score === 'number' && `${latest.score} of 100`,
          Outcomes: endings.map(([ending, calls]) => `${ENDING_NAMES[ending]}: ${count(calls)}`).join(' · '),
          'Time talked': recent.talked > 0 && length(recent.talked),
          'Vouched for': calls > 0 && `On ${count(recent.vouched)} of ${counted(recent.calls, 'call')}`,
          'Signed by': some(recent.signers.map(signerName)),
          'Names given': recent.names.length > 0 && <bdi>{some(recent.names.map(visible))}</bdi>,
          'It called': some(recent.called.map(party)),
        }}
      />
      {recent.calls < calls && <Hint>From the outcomes down, this is about its last {recent.calls} calls.</Hint>}
    </Card>
  );
}
