// What the spam filter has learned of one number.
import { useRef, useState } from 'preact/hooks';
import type { LearnedAnswer } from '../../http/shared/api-types.js';
import { ask, mayChange } from '../client/api.js';
import { count, counted, moment } from '../text/format.js';
import { knownFor, TIES } from '../text/words.js';
import { Card, Facts, Hint, Term } from './basics.js';
import { ChangeReport, useChange } from './changes.js';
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
  const { report, busy, run } = useChange();
  const opener = useRef<HTMLButtonElement>(null);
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
    const send = async () => ({
      changed: true,
      ...(await ask<object>(`api/learned/${encodeURIComponent(number)}`, { method: 'DELETE' })),
    });
    if (!(await run(send, () => 'Erased.'))) return;
    setAsking(false);
    setErasures(erasures + 1);
    onChange();
  }

  function keep() {
    setAsking(false);
    opener.current?.focus();
  }

  return (
    <Card title="What the filter has learned">
      {isBlank ? <Hint>Nothing.</Hint> : <Facts of={facts} />}
      <ReportButtons key={erasures} about={{ number }} onReport={onChange} />
      {mayChange && !isBlank && (
        <div class="buttons">
          <button type="button" ref={opener} aria-expanded={asking} onClick={() => setAsking(true)}>
            Erase what is learned…
          </button>
        </div>
      )}
      {asking && (
        <div class="buttons">
          <button type="button" class="danger" aria-disabled={busy} onClick={erase}>
            Erase for good
          </button>
          <button type="button" onClick={keep}>
            Keep it
          </button>
        </div>
      )}
      <ChangeReport report={report} />
    </Card>
  );
}
