// Block, allow and undo. What it says of the next call is worked out by the service from the rules now in force.

import { useRef } from 'preact/hooks';
import type {
  CallerStatus,
  CallerStatusChange,
  CallRecord,
  ListForecast,
  ListKind,
  OutcomeFields,
} from '../../http/shared/api-types.js';
import { editorLink } from '../client/address.js';
import { ask, mayChange, useAnswer } from '../client/api.js';
import { ACTIONS } from '../text/words.js';
import { Card, Hint, Notice, Problem } from './basics.js';
import { ChangeReport, RemarkFields, remarkIn, sayUndone, useChange } from './changes.js';

const BUTTONS = {
  block: { add: 'Block this number', remove: 'Unblock' },
  allow: { add: 'Allow this number', remove: 'Stop allowing' },
  'allow-unsigned': { add: 'Allow even when unsigned', remove: 'Stop allowing when unsigned' },
};

function say({ name, listed }: ListForecast, { changed }: CallerStatusChange): string {
  if (!listed) return changed ? `Added to ${name}.` : `It was already in ${name}.`;
  return changed
    ? `Removed from ${name}.`
    : `It has no entry of its own in ${name}. If a prefix there covers it, edit that list.`;
}

export function CallerCard({ call, onChange }: { call: CallRecord; onChange?(): void }) {
  const path = `console/api/calls/${call.id}`;
  const { answer: listStatus, problem, setAnswer } = useAnswer<CallerStatus>(`${path}/list-status`, 5000);
  const { report, busy, run } = useChange();
  const form = useRef<HTMLFormElement>(null);
  const vouched = call.verstat === 'TN-Validation-Passed';

  async function send(action: 'lists' | 'undo', body: object, words: (result: CallerStatusChange) => string) {
    const result = await run(() => ask<CallerStatusChange>(`${path}/${action}`, { body }), words);
    if (!result) return;
    setAnswer(result.listStatus);
    form.current?.reset();
    onChange?.();
    // The Undo button is about to go.
    if (action === 'undo') form.current?.querySelector('button')?.focus();
  }

  function choice(list: ListKind, forecast: ListForecast) {
    const edit = forecast.listed ? 'remove' : 'add';
    const press = () =>
      send('lists', { list, edit, ...(edit === 'add' && remarkIn(form.current)) }, (result) => say(forecast, result));
    return (
      <div class="choice" key={list}>
        <button
          type="button"
          class={list === 'block' && edit === 'add' ? 'danger' : ''}
          aria-disabled={busy}
          aria-describedby={`about-${list}`}
          onClick={press}
        >
          {BUTTONS[list][edit]}
        </button>
        <div class="choice" id={`about-${list}`}>
          <Prospect list={list} vouched={vouched} {...forecast} />
        </div>
      </div>
    );
  }

  function controls(listStatus: CallerStatus) {
    if ('obstacle' in listStatus) return <Hint>{listStatus.obstacle}</Hint>;
    const { block, allow, 'allow-unsigned': unsigned } = listStatus.lists;
    return (
      <>
        <NextCall {...listStatus.next} />
        {mayChange && (
          <form class="stack" ref={form} onSubmit={(event) => event.preventDefault()}>
            {choice('block', block)}
            {choice('allow', allow)}
            {(unsigned.listed || (!vouched && !allow.holds)) && choice('allow-unsigned', unsigned)}
            <details>
              <summary>With a note or an expiry</summary>
              <div class="fields">
                <RemarkFields />
              </div>
            </details>
            {listStatus.clustered && <Hint>Lists are files on this node. The other nodes need the same change.</Hint>}
          </form>
        )}
      </>
    );
  }

  return (
    <Card title="This caller">
      <Problem>{problem}</Problem>
      {listStatus && controls(listStatus)}
      <ChangeReport report={report} busy={busy} onUndo={(change) => send('undo', { change }, sayUndone)} />
    </Card>
  );
}

const RISKS = {
  block: 'Nobody vouched for this number. If it is forged, blocking stops its real owner too.',
  allow: undefined,
  'allow-unsigned': 'Anyone who forges this number will then ring too.',
};

/** Whether an entry holds for a call like this one, said before the click as after it. */
function Prospect({
  list,
  vouched,
  listed,
  holds,
  cautions,
  onceListed,
  ruleToAdd,
  name,
}: ListForecast & { list: ListKind; vouched: boolean }) {
  const subject = list === 'block' ? 'Blocking' : 'Allowing';
  const verdict = `${subject} ${listed ? (holds ? 'holds' : 'does not hold') : holds ? 'will hold' : 'will not hold'}`;
  if (holds === null) {
    return (
      <Hint>
        <b class="said warn">Whether this will hold cannot be told.</b> {cautions.join(' ')}
      </Hint>
    );
  }
  if (ruleToAdd) {
    return (
      <>
        <Hint>
          <b class="said warn">{verdict} without a rule.</b> No rule for this call uses {name}.{' '}
          {listed ? 'Add' : 'Press the button, and then add'} this {list === 'block' ? 'to' : 'as the first of'} the
          rules in <a href={editorLink('default.yaml')}>default.yaml</a>:
        </Hint>
        <pre>{ruleToAdd}</pre>
      </>
    );
  }
  const words = [...cautions, !vouched && !listed && holds && RISKS[list]].filter(Boolean).join(' ');
  const text = (
    <>
      <b class={`said ${holds ? 'good' : 'warn'}`}>
        {verdict} for a call like this{holds && onceListed.wouldBe && ', once you enforce'}.
      </b>{' '}
      {words}
    </>
  );
  return listed && !holds ? <Notice tone="warn">{text}</Notice> : <Hint>{text}</Hint>;
}

function NextCall({ action, wouldBe, rule }: OutcomeFields) {
  const fate = (term: OutcomeFields['action']) => ACTIONS[term].name.toLowerCase();
  const by = rule ? ` by the rule “${rule}”` : '';
  return (
    <p>
      Another call like this would now be <b>{fate(action)}</b>
      {wouldBe ? `. Without monitor mode it would be ${fate(wouldBe)}${by}.` : `${by}.`}
    </p>
  );
}
