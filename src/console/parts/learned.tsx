// What the spam filter has learned of one number.
import { useState } from 'preact/hooks';
import type { LearnedAnswer } from '../../http/shared/api-types.js';
import { ask, mayChange, messageOf } from '../client/api.js';
import { count, counted, moment } from '../text/format.js';
import { knownFor, TIES } from '../text/words.js';
import { Card, Facts, Hint, Problem, Term } from './basics.js';
import { ReportButtons } from './score.js';

type Learned = LearnedAnswer['learned'];

const when = (at: number | null) => at && moment(at);
const seen = (calls: Learned['otherCalls']) =>
  calls &&
  calls.calls > 0 &&
  `${count(calls.calls)}${calls.bad > 0 ? `, of which ${count(calls.bad)} were reported, went to a trap, were misdialled, or ended at once or at the menu` : ''}`;

export function LearnedCard({ learned, onChange }: { learned: Learned; onChange(): void }) {
  const [erasures, setErasures] = useState(0);
  const [asking, setAsking] = useState(false);
  const [problem, setProblem] = useState<string>();
  const { number, known, reports, reportedAt } = learned;
  const facts = {
    Known: known && (
      <>
        {TIES[known]}
        {knownFor(learned.vouching)} <Term>known</Term>
      </>
    ),
    Reported: reports > 0 && (
      <>
        By {counted(reports, 'reporter')}, last on {when(reportedAt)} <Term>reported</Term>
      </>
    ),
    'Marked wanted': when(learned.wantedAt),
    'We called it': when(learned.weCalledAt),
    'Talked with it': when(learned.talkedAt),
    'Pass holds until': when(learned.passUntil),
    'Recent vouched calls': seen(learned.vouchedCalls),
    'Other recent calls': seen(learned.otherCalls),
  };
  const isBlank = !Object.values(facts).some(Boolean);

  async function erase() {
    try {
      await ask(`api/learned/${encodeURIComponent(number)}`, { method: 'DELETE' });
      setErasures(erasures + 1);
      setProblem(undefined);
      onChange();
    } catch (error) {
      setProblem(messageOf(error));
    }
    setAsking(false);
  }

  return (
    <Card title="What the filter has learned">
      {isBlank ? <Hint>Nothing.</Hint> : <Facts of={facts} />}
      <ReportButtons key={erasures} about={{ number }} onReport={onChange} />
      {mayChange && !isBlank && (
        <div class="buttons">
          <button type="button" onClick={() => setAsking(!asking)}>
            {asking ? 'Keep it' : 'Erase what is learned…'}
          </button>
          {asking && (
            <button type="button" class="danger" onClick={erase}>
              Erase for good
            </button>
          )}
        </div>
      )}
      <Problem>{problem}</Problem>
    </Card>
  );
}
