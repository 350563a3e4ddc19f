import { useState } from 'preact/hooks';
import { lineOfRule, READY_RULES, withRule } from '../text/ready-rules.js';
import { Card, entriesOf, Hint } from './basics.js';

interface ReadyProps {
  text: string;
  busy: boolean;
  /** The text with the rule in it, and the line that the rule begins on. */
  onInsert(added: { text: string; line: number }): void;
}

export function ReadyRules({ text, busy, onInsert }: ReadyProps) {
  const [note, setNote] = useState<{ about: string; words: string; toCopy?: string }>();

  function insert(rule: string[]) {
    const line = lineOfRule(text, rule);
    const added = line > 0 ? { text, line } : withRule(text, rule);
    if (line > 0) setNote({ about: text, words: `The file has this rule already, on line ${line}.` });
    if (added) return onInsert(added);
    const words = 'This file has its rules in brackets. Copy this in among them:';
    setNote({ about: text, words, toCopy: `{ ${rule.join(', ')} }` });
  }

  const shown = note?.about === text ? note : undefined;
  return (
    <Card title="Add a ready rule">
      <div class="buttons">
        {entriesOf(READY_RULES).map(([name, rule]) => (
          <button key={name} type="button" aria-disabled={busy} onClick={() => busy || insert(rule)}>
            {name}
          </button>
        ))}
      </div>
      {shown && <p role="status">{shown.words}</p>}
      {shown?.toCopy && <pre>{shown.toCopy}</pre>}
      <Hint>
        Put your voicemail’s extension in place of 7000, and two fewer than your trunk’s lines in place of 8. To ask
        callers, open the ports in <code>challenge.ports</code>.
      </Hint>
    </Card>
  );
}
