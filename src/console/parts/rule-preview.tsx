// What `stirgate check` says of a rule file's text, and what it would have changed.
import type { DraftReport, OutcomeFields, RulesPreview } from '../../http/shared/api-types.js';
import { capital, count, counted, moment, party, visible } from '../text/format.js';
import { actionPhrase } from '../text/words.js';
import { Card, Hint, MarkedItem } from './basics.js';

const MOST_SHOWN = 10;

export function CheckCard({
  report: { errors, warnings, tests },
  onLine,
}: {
  report: DraftReport;
  onLine(line: number): void;
}) {
  const remarks = (all: DraftReport['errors'], tone: 'bad' | 'warn', label: string) =>
    all.map(({ line, message }) => (
      <MarkedItem
        tone={tone}
        label={label}
        title={
          line ? (
            <button type="button" class="link" onClick={() => onLine(line)}>
              Line {line}
            </button>
          ) : (
            label
          )
        }
      >
        {visible(message)}
      </MarkedItem>
    ));
  const passed = tests.filter(({ ok }) => ok).length;
  return (
    <Card title="Check">
      <ul class="items">
        {remarks(errors, 'bad', 'Error')}
        {remarks(warnings, 'warn', 'Warning')}
        {errors.length === 0 && (
          <MarkedItem tone="good" label="Passed" title="No errors">
            {tests.length > 0
              ? `Its tests pass: ${count(passed)} of ${count(tests.length)}.`
              : 'The file has no tests.'}
          </MarkedItem>
        )}
      </ul>
    </Card>
  );
}

const fate = ({ action, actionDetail, wouldBe, wouldBeDetail }: OutcomeFields) =>
  `${actionPhrase(action, actionDetail)}${wouldBe ? ` (if enforcing, ${actionPhrase(wouldBe, wouldBeDetail)})` : ''}`;

export function WeekCard({ preview, onWhole }: { preview: RulesPreview; onWhole(): void }) {
  if ('unknown' in preview) {
    return (
      <Card title="In the last week">
        <p>What it would have changed cannot be told: {preview.unknown}.</p>
      </Card>
    );
  }
  const { calls, changed, changes, rules, whole, since } = preview;
  return (
    <Card title={whole ? 'In the last week' : `Since ${moment(since)}`}>
      <p class="story">
        This would have changed {count(changed)} of {counted(calls, 'call')}.
      </p>
      {rules
        .filter((total) => total.changed > 0)
        .map((total) => (
          <p>
            {count(total.changed)} {total.rule === null ? 'that no rule now matches' : `by the rule “${total.rule}”`}
          </p>
        ))}
      <ul class="rows">
        {changes.slice(0, MOST_SHOWN).map(({ id, at, caller, before, after }) => (
          <li key={id}>
            <div>
              <a href={`#/calls/${id}`}>{party(caller)}</a> <span class="sub">{moment(at)}</span>
              <Hint>
                {capital(fate(after))}, where the saved rules {fate(before)}
              </Hint>
            </div>
          </li>
        ))}
      </ul>
      {changed > MOST_SHOWN && <Hint>These are the latest {MOST_SHOWN}.</Hint>}
      {!whole && (
        <div class="buttons">
          <button type="button" onClick={onWhole}>
            Try the whole week
          </button>
        </div>
      )}
      <Hint>
        Verdicts and scores are taken as logged. Of headers, the log has only those that a rule named at the time.
      </Hint>
    </Card>
  );
}
