// What the places that edit a list share: the note and the expiry, and the report with its Undo.
import { useState } from 'preact/hooks';
import type { ChangeResult } from '../../http/shared/api-types.js';
import { messageOf } from '../client/api.js';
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

/** Makes one change at a time, and remembers how the last one went. `run` gives undefined for a failure. */
export function useChange() {
  const [report, setReport] = useState<Report>({});
  const [busy, setBusy] = useState(false);

  async function run<Result extends ChangeResult>(change: () => Promise<Result>, say: (result: Result) => string) {
    if (busy) return undefined;
    setBusy(true);
    try {
      const result = await change();
      setReport({ ...result, said: say(result) });
      return result;
    } catch (error) {
      setReport({ failure: messageOf(error) });
      return undefined;
    } finally {
      setBusy(false);
    }
  }
  return { report, busy, run };
}

export const sayUndone = ({ changed }: ChangeResult) => (changed ? 'Undone.' : 'The list was already as before.');

export const ChangeReport = ({ report, onUndo }: { report: Report; onUndo(change: string): void }) => (
  <div class="stack report" role="status">
    {report.said && (
      <Notice tone="plain">
        <div class="heading">
          <span>{report.said}</span>
          {report.undo && (
            <button type="button" onClick={() => onUndo(report.undo as string)}>
              Undo
            </button>
          )}
        </div>
      </Notice>
    )}
    <Problem>{report.failure}</Problem>
    {report.problems?.map((text) => (
      <Notice key={text} tone="warn">
        {text}
      </Notice>
    ))}
  </div>
);
