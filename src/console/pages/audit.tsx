import { useState } from 'preact/hooks';
import type { AuditAnswer, AuditEntry } from '../../http/shared/api-types.js';
import { editorLink, numberLink, useAddress } from '../client/address.js';
import { query, useAnswer } from '../client/api.js';
import { Empty, Heading, Hint, type PageProps, Pager, Problem } from '../parts/basics.js';
import { SearchBox } from '../parts/search-box.js';
import { counted, moment, party, visible } from '../text/format.js';
import { lookUp } from '../text/words.js';

const ACTIONS_SHOWN: Record<AuditEntry['action'], string> = {
  block: 'Blocked',
  unblock: 'Unblocked',
  allow: 'Allowed',
  unallow: 'Stopped allowing',
  'allow-unsigned': 'Allowed even when unsigned',
  'unallow-unsigned': 'Stopped allowing when unsigned',
  add: 'Added',
  remove: 'Removed',
  import: 'Imported',
  spam: 'Reported as spam',
  wanted: 'Marked as not spam',
  erase: 'Erased what was learned of',
  rules: 'Edited',
  undo: 'Undid a change',
};

export function AuditPage({ params }: PageProps) {
  const { choices, choose } = useAddress('/audit', params, ['text']);
  // Where each page after the first begins.
  const [starts, setStarts] = useState<number[]>([]);
  const { answer, problem } = useAnswer<AuditAnswer>(
    `api/audit${query({ ...choices, before: starts.at(-1), limit: 50 })}`,
  );
  const last = answer?.entries.at(-1);

  function search(text: string) {
    choose({ text });
    setStarts([]);
  }

  return (
    <>
      <Heading title="Audit trail" />
      <search class="filters">
        <SearchBox label="Search by number, name or note" initial={choices.text} onSearch={search} />
      </search>
      <Problem>{problem}</Problem>
      {answer && (
        <div class="card">
          {last ? (
            <ul class="rows">{answer.entries.map(entryRow)}</ul>
          ) : (
            <Empty title={choices.text ? 'No change matches' : 'No changes yet'}>
              What is changed here or by the API is recorded. Edits to the files themselves are not.
            </Empty>
          )}
          <Pager
            back={starts.length > 0 && (() => setStarts(starts.slice(0, -1)))}
            on={answer.more && last && (() => setStarts([...starts, last.id]))}
          />
        </div>
      )}
    </>
  );
}

const DIFF_TONES = { '+': 'said good', '-': 'said bad' };
const diffLine = (line: string) => <span class={lookUp(DIFF_TONES, line[0])}>{visible(line)}</span>;

function entryRow({ id, at, action, by, address, number, note, expires, added, edits = [], file, diff }: AuditEntry) {
  const places = edits.map(({ list, edit }) => `${edit === 'add' ? 'into' : 'out of'} ${list}`).join(', ');
  const details = [places, expires && `until ${moment(Date.parse(expires))}`, note && `“${visible(note)}”`];
  return (
    <li key={id}>
      <div>
        <p class="item-title">
          {lookUp(ACTIONS_SHOWN, action) ?? action} {added !== undefined && counted(added, 'entry', 'entries')}
          {action === 'undo' && (number || file) && 'to '}
          {number && <a href={numberLink(number)}>{party(number)}</a>}
          {file && <a href={editorLink(file)}>{file}</a>}
        </p>
        <Hint>{details.filter(Boolean).join(' · ')}</Hint>
        {diff && (
          <details>
            <summary>What changed</summary>
            <pre class="diff">{diff.split(/\r?\n/).map(diffLine)}</pre>
          </details>
        )}
      </div>
      <div>
        <p>
          {by ? `By ${by}, from` : 'From'} {address}
        </p>
        <Hint>{moment(Date.parse(at))}</Hint>
      </div>
    </li>
  );
}
