import type { RefObject } from 'preact';
import type { DraftReport } from '../../http/shared/api-types.js';
import { mayChange } from '../client/api.js';

interface TextProps {
  file: string;
  text: string;
  report: DraftReport | undefined;
  field: RefObject<HTMLTextAreaElement | null>;
  onEdit(text: string): void;
}

/** Long lines wrap. Under the field lies an unseen copy that wraps alike, and keeps each number beside its line. */
export function RuleText({ file, text, report, field, onEdit }: TextProps) {
  const linesOf = (remarks: DraftReport['errors'] = []) => new Set(remarks.map(({ line }) => line));
  const [bad, odd] = [linesOf(report?.errors), linesOf(report?.warnings)];
  const toneOf = (line: number) => (bad.has(line) ? 'bad' : odd.has(line) ? 'warn' : undefined);
  return (
    <div class="editor">
      <div>
        <ol aria-hidden="true">
          {text.split('\n').map((line, index) => (
            <li data-text={line}>
              <b class={toneOf(index + 1)}>{index + 1}</b>
            </li>
          ))}
        </ol>
        <textarea
          ref={field}
          aria-label={`The text of ${file}`}
          value={text}
          spellcheck={false}
          autocapitalize="off"
          readOnly={!mayChange}
          onInput={({ currentTarget }) => onEdit(currentTarget.value)}
        />
      </div>
    </div>
  );
}

export function selectLine(field: HTMLTextAreaElement, line: number): void {
  const start = field.value.split('\n', line - 1).reduce((sum, { length }) => sum + length + 1, 0);
  field.focus({ preventScroll: true });
  field.setSelectionRange(start, start + field.value.slice(start).search(/$/m));
  field.previousElementSibling?.children[line - 1]?.scrollIntoView({ block: 'center' });
}
