import { useRef, useState } from 'preact/hooks';
import type { DraftReport, RulesPreview, RulesSaved } from '../../http/shared/api-types.js';
import { ask, mayChange, messageOf, query, Refused, send, useRefresh } from '../client/api.js';
import { Heading, Hint, Notice, type PageProps, Problem } from '../parts/basics.js';
import { ChangeReport, sayUndone, undoChange, useChange } from '../parts/changes.js';
import { ReadyRules } from '../parts/ready-rules.js';
import { CheckCard, WeekCard } from '../parts/rule-preview.js';
import { RuleText, selectLine } from '../parts/rule-text.js';

const TYPING_PAUSE = 400;
/** So many of the latest calls are tried within a second. */
const QUICK_PREVIEW = 10_000;

/** A file that is yet to be made has no `etag`. */
interface Version {
  text: string;
  etag: string | null;
}
type Saved = Version & { crlf: boolean; undo: string | null };
interface Checked {
  text: string;
  report?: DraftReport;
  preview?: RulesPreview;
  problem?: string;
}

const isNotFound = (error: unknown) => error instanceof Refused && error.status === 404;

async function read(path: string, signal: AbortSignal): Promise<Saved> {
  try {
    const response = await send(path, { signal });
    const text = await response.text();
    const [etag, undo] = [response.headers.get('etag'), response.headers.get('x-stirgate-undo')];
    return { text: text.replace(/\r\n?/g, '\n'), etag, crlf: text.includes('\r\n'), undo };
  } catch (error) {
    if (!isNotFound(error)) throw error;
    // A file that is yet to be made has a preview. A name that is no rule file's has none.
    await send(`${path}/preview?limit=1`, { body: '', signal }).catch((why) => isNotFound(why) && Promise.reject(why));
    return { text: '', etag: null, crlf: false, undo: null };
  }
}

/** The text that is not saved yet, and the version that it began from. It outlasts the session, as long as the tab. */
function useDraft(file: string) {
  const key = `draft ${file}`;
  // A viewer who signs in at the same tab would take an admin's draft for the file.
  const stored = () => (mayChange ? JSON.parse(sessionStorage.getItem(key) ?? 'null') : null);
  const [draft, setDraft] = useState<Version | null>(stored);
  function keep(next: Version | null) {
    setDraft(next);
    if (next) sessionStorage.setItem(key, JSON.stringify(next));
    else sessionStorage.removeItem(key);
  }
  return [draft, keep] as const;
}

export function RuleFilePage({ id: file }: PageProps) {
  const path = `api/rules/${encodeURIComponent(file)}`;
  const [saved, setSaved] = useState<Saved>();
  const [reads, setReads] = useState(0);
  const problem = useRefresh(`${reads}`, async (signal) => setSaved(await read(path, signal)));
  return (
    <>
      <a class="back" href="#/rules">
        ← Rules
      </a>
      <Heading title={file}>{saved?.etag === null && <Hint>A new file</Hint>}</Heading>
      <Problem>{problem}</Problem>
      {saved && <Editor file={file} path={path} saved={saved} onSaved={setSaved} reread={() => setReads(reads + 1)} />}
    </>
  );
}

interface EditorProps {
  file: string;
  path: string;
  saved: Saved;
  onSaved(saved: Saved): void;
  reread(): void;
}

function Editor({ file, path, saved, onSaved, reread }: EditorProps) {
  const [draft, setDraft] = useDraft(file);
  const [checked, setChecked] = useState<Checked>();
  const [wholeFor, setWholeFor] = useState<string>();
  const { report, busy, run } = useChange();
  const field = useRef<HTMLTextAreaElement>(null);
  const { text, etag } = draft ?? saved;
  const outdated = etag !== saved.etag;
  const current = checked?.text === text ? checked : undefined;
  const edit = (next: string) => setDraft(next === saved.text ? null : { text: next, etag });

  useRefresh(`${saved.etag} ${wholeFor === text} ${text}`, async (signal) => {
    if (checked) await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE));
    const limit = wholeFor === text ? undefined : QUICK_PREVIEW;
    try {
      const preview = await ask<RulesPreview>(`${path}/preview${query({ limit })}`, { body: text, signal });
      setChecked({ text, report: preview, preview });
    } catch (error) {
      const refusal = error instanceof Refused && 'errors' in error.answer && (error.answer as DraftReport);
      if (!signal.aborted) setChecked(refusal ? { text, report: refusal } : { text, problem: messageOf(error) });
    }
  });

  async function save() {
    const headers = { [etag ? 'if-match' : 'if-none-match']: etag ?? '*' };
    const put = async (): Promise<RulesSaved> => {
      const response = await send(path, {
        method: 'PUT',
        headers,
        body: saved.crlf ? text.replaceAll('\n', '\r\n') : text,
      });
      const result: RulesSaved = await response.json();
      const now = { text, etag: response.headers.get('etag') };
      const typed = field.current?.value ?? text;
      onSaved({ ...saved, ...now, undo: result.undo ?? saved.undo });
      setDraft(typed === text ? null : { ...now, text: typed });
      return result;
    };
    const say = ({ problems }: RulesSaved) => (problems.length > 0 ? 'Saved.' : 'Saved. It holds for the next call.');
    if (!(await run(put, say))) reread();
  }

  async function undo(change: string) {
    await run(() => undoChange(change), sayUndone);
    reread();
  }

  // As a change, so that a second tap does not meet the button that has moved under the finger.
  function replaceText(next: string, said = '') {
    const change = async () => {
      edit(next);
      return { changed: false };
    };
    run(change, () => said);
  }
  const discard = () => replaceText(saved.text, 'Your changes are discarded.');

  const show = (line: number) => selectLine(field.current as HTMLTextAreaElement, line);

  function insert(added: { text: string; line: number }) {
    replaceText(added.text);
    requestAnimationFrame(() => show(added.line));
  }

  function progress() {
    if (!draft) return 'No changes.';
    if (!current) return 'Checking…';
    if (current.report?.errors[0]) return 'It has an error, and cannot be saved.';
    return outdated ? 'It cannot be saved until it has the other change.' : 'Not saved yet.';
  }

  // Saving waits for the preview. Without one, as when the service was away, the save itself is checked.
  const maySave = draft && current && !current.report?.errors.length && !outdated;
  return (
    <div class="split editing">
      <div class="stack">
        {outdated && (
          <Notice tone="warn">
            <p>Someone has changed this file since you began. Your text is kept below. Put their change into it.</p>
            <details>
              <summary>Show the saved file</summary>
              <pre>{saved.text}</pre>
            </details>
            <button type="button" onClick={() => setDraft({ text, etag: saved.etag })}>
              My text has their change now
            </button>
          </Notice>
        )}
        <RuleText file={file} text={text} report={current?.report} field={field} onEdit={edit} />
      </div>
      <div class={`stack checks ${current ? '' : 'stale'}`} aria-live="polite">
        <Problem>{checked?.problem}</Problem>
        {checked?.report && <CheckCard report={checked.report} onLine={show} />}
        {checked?.preview && draft && <WeekCard preview={checked.preview} onWhole={() => setWholeFor(text)} />}
      </div>
      {mayChange && (
        <div class="stack">
          <div class="buttons">
            <button type="button" class="primary" aria-disabled={busy || !maySave} onClick={() => maySave && save()}>
              Save
            </button>
            {draft && (
              <button type="button" aria-disabled={busy} onClick={discard}>
                Discard my changes
              </button>
            )}
            {!draft && saved.undo && !report.undo && (
              <button type="button" aria-disabled={busy} onClick={() => undo(saved.undo as string)}>
                Undo the last edit
              </button>
            )}
            <Hint>{progress()}</Hint>
          </div>
          {/* "Saved" is not true of a text that has been edited since. */}
          {!(draft && report.said) && <ChangeReport report={report} busy={busy} onUndo={undo} />}
          <ReadyRules text={text} busy={busy} onInsert={insert} />
        </div>
      )}
    </div>
  );
}
