// What the places that change something share: the note and the expiry, and the report with its Undo.
import { useEffect, useRef, useState } from 'preact/hooks';
import type { ChangeResult } from '../../http/shared/api-types.js';
import { ask, messageOf } from '../client/api.js';
import { visible } from '../text/format.js';
import { Notice, Problem } from './basics.js';

const EXPIRIES = {
  '': 'Never',
  '1d': 'In a day',
  '7d': 'In a week',
  '30d': 'In 30 days',
  '90d': 'In 90 days',
  '365d': 'In a year',
};

export const RemarkFields = () => (
  <>
    <label class="field wide">
      Note
      <input name="note" maxLength={200} autocomplete="off" />
    </label>
    <label class="field">
      Expires
      <select name="expires">
        {Object.entries(EXPIRIES).map(([value, words]) => (
          <option key={value} value={value}>
            {words}
          </option>
        ))}
      </select>
    </label>
  </>
);

export function remarkIn(form: HTMLFormElement | null): { note: string; expires: string } {
  const fields = new FormData(form ?? undefined);
  return { note: `${fields.get('note') ?? ''}`, expires: `${fields.get('expires') ?? ''}` };
}

interface Report extends Partial<ChangeResult> {
  said?: string;
  failure?: string;
}

/** The second tap of a double tap must not meet what has taken the button's place. */
const SETTLING_TIME = 500;

/** Makes one change at a time, and remembers how the last one went. `run` gives undefined for a failure. */
export function useChange() {
  const [report, setReport] = useState<Report>({});
  const [busy, setBusy] = useState(false);
  const running = useRef(false);

  async function run<Result extends Partial<ChangeResult>>(
    change: () => Promise<Result>,
    say: (result: Result) => string,
  ) {
    if (running.current) return undefined;
    running.current = true;
    setBusy(true);
    try {
      const result = await change();
      setReport({ ...result, said: say(result) });
      return result;
    } catch (error) {
      setReport({ failure: messageOf(error) });
      return undefined;
    } finally {
      setTimeout(() => {
        running.current = false;
        setBusy(false);
      }, SETTLING_TIME);
    }
  }
  return { report, busy, run };
}

export const undoChange = (change: string) => ask<ChangeResult>('console/api/undo', { body: { change } });
export const sayUndone = () => 'Undone.';

interface ReportProps {
  report: Report;
  busy?: boolean;
  onUndo?(change: string): void;
}

/** It comes into view, and takes the focus if the button that was pressed is gone. */
export function ChangeReport({ report, busy, onUndo }: ReportProps) {
  const box = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!report.said && !report.failure) return;
    box.current?.scrollIntoView({ block: 'nearest' });
  }, [report]);
  useEffect(() => {
    const lost = document.activeElement === document.body && (report.said || report.failure);
    if (lost) (box.current?.querySelector('button') ?? box.current)?.focus({ preventScroll: true });
  });
  return (
    <div class="stack report" role="status" tabIndex={-1} ref={box}>
      {report.said && (
        <Notice tone="plain">
          <div class="heading">
            <span>{report.said}</span>
            {report.undo && onUndo && (
              <button type="button" aria-disabled={busy} onClick={() => onUndo(report.undo as string)}>
                Undo
              </button>
            )}
          </div>
        </Notice>
      )}
      <Problem>{report.failure}</Problem>
      <Cautions of={report.problems} />
    </div>
  );
}

export const Cautions = ({ of = [] }: { of: string[] | undefined }) =>
  of.length === 0 ? null : (
    <Notice tone="warn">
      {of.map((text) => (
        <p key={text}>{visible(text)}</p>
      ))}
    </Notice>
  );
