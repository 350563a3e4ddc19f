// Block, allow and undo. What it says of the next call is worked out by the service from the rules now in force.
import { useRef, useState } from 'preact/hooks';
import type { CallRecord, Fate, ListKind, Standing, StandingChange } from '../../http/api-types.js';
import { ask, messageOf, useAnswer } from '../client/api.js';
import { ACTIONS } from '../text/words.js';
import { Card, entriesOf, Hint, Notice, Problem } from './basics.js';

const LISTS = {
  block: { add: 'Block this number', remove: 'Unblock', style: 'danger' },
  allow: { add: 'Allow this number', remove: 'Stop allowing', style: '' },
};

interface Words {
  changed: string;
  unchanged: string;
}
const UNDONE: Words = { changed: 'Undone.', unchanged: 'The list was already as before.' };

function describe(name: string, edit: 'add' | 'remove'): Words {
  if (edit === 'add') return { changed: `Added to ${name}.`, unchanged: `It was already in ${name}.` };
  const unchanged = `It has no entry of its own in ${name}. If a prefix there covers it, edit that file.`;
  return { changed: `Removed from ${name}.`, unchanged };
}

interface Report {
  said?: string;
  undo?: string | undefined;
  problems: string[];
  /** The list that the number was just put on. */
  touched?: ListKind | undefined;
}

export function CallerCard({ call }: { call: CallRecord }) {
  const path = `console/api/calls/${call.id}`;
  const { answer: standing, problem, setAnswer } = useAnswer<Standing>(`${path}/standing`);
  const [report, setReport] = useState<Report>();
  const [busy, setBusy] = useState(false);
  const buttons = useRef<HTMLDivElement>(null);

  async function send(action: 'lists' | 'undo', body: object, words: Words, touched?: ListKind) {
    if (busy) return;
    setBusy(true);
    try {
      const { standing, changed, undo, problems } = await ask<StandingChange>(`${path}/${action}`, { body });
      setAnswer(standing);
      setReport({ said: changed ? words.changed : words.unchanged, undo, problems, touched });
      // The Undo button is about to go.
      if (action === 'undo') buttons.current?.querySelector('button')?.focus();
    } catch (error) {
      setReport({ problems: [messageOf(error)] });
    }
    setBusy(false);
  }

  function controls(standing: Standing) {
    if ('obstacle' in standing) return <Hint>{standing.obstacle}</Hint>;
    const lists = entriesOf(standing.lists);
    const cautions = lists.flatMap(([list, { listed, cautions }]) =>
      listed || list === report?.touched ? cautions : [],
    );
    const forgeable = call.verstat !== 'TN-Validation-Passed' && !standing.lists.block.listed;
    return (
      <>
        <NextCall {...standing.next} />
        <div class="buttons" ref={buttons}>
          {lists.map(([list, { name, listed }]) => {
            const edit = listed ? 'remove' : 'add';
            const change = () => send('lists', { list, edit }, describe(name, edit), listed ? undefined : list);
            return (
              <button
                key={list}
                type="button"
                class={listed ? '' : LISTS[list].style}
                aria-disabled={busy}
                onClick={change}
              >
                {LISTS[list][edit]}
              </button>
            );
          })}
        </div>
        {forgeable && <Hint>Nobody vouched for this number. If it is forged, blocking stops its real owner too.</Hint>}
        {standing.clustered && <Hint>Lists are files on this node. The other nodes need the same change.</Hint>}
        {cautions.map((caution) => (
          <Notice key={caution} tone="warn">
            {caution}
          </Notice>
        ))}
      </>
    );
  }

  return (
    <Card title="This caller">
      <div class="stack">{standing && controls(standing)}</div>
      <div class="stack" role="status">
        <Problem>{problem}</Problem>
        {report?.said && (
          <Notice tone="plain">
            <div class="heading">
              <span>{report.said}</span>
              {report.undo && (
                <button type="button" onClick={() => send('undo', { change: report.undo }, UNDONE)}>
                  Undo
                </button>
              )}
            </div>
          </Notice>
        )}
        {report?.problems.map((text) => (
          <Problem key={text}>{text}</Problem>
        ))}
      </div>
    </Card>
  );
}

function NextCall({ action, wouldBe, rule }: Fate) {
  const fate = (term: Fate['action']) => ACTIONS[term].name.toLowerCase();
  const by = rule ? ` by the rule “${rule}”` : '';
  return (
    <p>
      Another call like this would now be <b>{fate(action)}</b>
      {wouldBe ? `. Without monitor mode it would be ${fate(wouldBe)}${by}.` : `${by}.`}
    </p>
  );
}
