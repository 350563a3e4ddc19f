import type { ComponentChildren } from 'preact';
import type { Overview, RuleFileView, RulesAnswer, RuleView } from '../../http/shared/api-types.js';
import { callsLink, editorLink, periodFilter } from '../client/address.js';
import { mayChange, useAnswer } from '../client/api.js';
import { Badge, Card, Empty, Heading, Hint, Problem, Term } from '../parts/basics.js';
import { Cautions } from '../parts/changes.js';
import { asWritten, conditionPhrase, otherwisePhrase } from '../text/conditions.js';
import { capital, count, counted, relative } from '../text/format.js';
import { ACTIONS, actionPhrase } from '../text/words.js';
import { listRow } from './lists.js';

export function RulesPage() {
  const { answer, problem } = useAnswer<RulesAnswer>('console/api/rules', 3000);
  const { answer: week } = useAnswer<Overview>('console/api/overview?since=7d', 15_000);
  return (
    <>
      <Heading title="Rules">
        {answer?.reload.ok && <Hint>Loaded {relative(answer.reload.at, answer.now)}</Hint>}
      </Heading>
      <Problem>{problem}</Problem>
      {answer && <Rules {...answer} week={week} />}
    </>
  );
}

/** Undefined while there is no call log to count in. */
type Week = { week: Overview | undefined };
const MOST_WARNINGS = 50;

const Rules = ({ reload, folder, files, lists, warnings, unloaded, week }: RulesAnswer & Week) => (
  <>
    {!reload.ok && (
      <Problem>
        <b>A file did not load. Until it is mended, the rules below apply. </b>
        {reload.error}
      </Problem>
    )}
    <Cautions
      of={warnings
        .slice(0, MOST_WARNINGS)
        .map(({ file, line, message }) => `${file}${line ? `:${line}` : ''}: ${message}`)}
    />
    {warnings.length > MOST_WARNINGS && <Hint>And {count(warnings.length - MOST_WARNINGS)} more warnings.</Hint>}
    {files.length > 0 ? (
      <Hint>
        The first rule that matches decides. Its calls are counted {week ? 'over the last 7 days' : 'since start-up'}.
      </Hint>
    ) : (
      <div class="card">
        <Empty title="No rule files">
          Every call is passed on with its verdict. <code>stirgate init</code> writes a first set.
        </Empty>
      </div>
    )}
    {files.map((file) => fileCard(file, week))}
    {unloaded.map((name) => (
      <Card key={name} title={name}>
        <p>
          This file is not in use. <a href={editorLink(name)}>Open it</a>
        </p>
      </Card>
    ))}
    {folder && mayChange && <NewFile hasDefault={files.some(({ role }) => role === 'default')} />}
    {lists.length > 0 && (
      <Card title="Lists">
        <ul class="rows">{lists.map(listRow)}</ul>
      </Card>
    )}
    {folder && (
      <Hint>
        The files are in <code>{folder}</code>, and can be edited there too.
      </Hint>
    )}
  </>
);

function NewFile({ hasDefault }: { hasDefault: boolean }) {
  function open(event: Event) {
    event.preventDefault();
    const { role, domain } = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement));
    location.assign(editorLink(`${role}/${`${domain}`.trim().toLowerCase()}.yaml`));
  }
  return (
    <form class="card" onSubmit={open}>
      <h2>Rules for one domain</h2>
      <div class="fields">
        <label class="field">
          Calls
          <select name="role">
            <option value="to">to</option>
            <option value="from">from</option>
          </select>
        </label>
        <label class="field wide">
          Domain
          <input name="domain" placeholder="example.com" required autocomplete="off" />
        </label>
        <button type="submit">New file</button>
      </div>
      {!hasDefault && <a href={editorLink('default.yaml')}>Write rules for all calls</a>}
    </form>
  );
}

function fileCard(file: RuleFileView, week: Overview | undefined) {
  const calls = new Map(week?.rules.map(({ rule, calls }) => [rule, calls]));
  const figure = ({ name: rule, hits }: RuleView) =>
    week ? (
      <a class="hits" href={callsLink({ rule, ...periodFilter(week.period) })}>
        <b>{count(calls.get(rule) ?? 0)}</b> {calls.get(rule) === 1 ? 'call' : 'calls'}
      </a>
    ) : (
      <span class="hits">{counted(hits, 'call')}</span>
    );
  const { name, role, domain, rules } = file;
  const mode = file.mode ?? (role === 'default' ? 'enforce' : undefined);
  return (
    <section class="card" key={name}>
      <div class="heading">
        <div>
          <h2>{{ from: `Calls from ${domain}`, to: `Calls to ${domain}`, default: 'All calls' }[role]}</h2>
          <code class="hint">{name}</code>
        </div>
        {mode === 'monitor' && <Badge tone="warn">Monitor mode</Badge>}
        {mode === 'enforce' && <Badge tone="good">Enforcing</Badge>}
        <a href={editorLink(name)} aria-label={`${mayChange ? 'Edit' : 'Read'} ${name}`}>
          {mayChange ? 'Edit' : 'Read'}
        </a>
      </div>
      {rules.length > 0 && <ol>{rules.map((rule) => ruleRow(rule, figure(rule)))}</ol>}
      <Hint>If no rule matches, {otherwisePhrase(file)}.</Hint>
    </section>
  );
}

function ruleRow(
  { name, line, written, action, actionDetail, needsVouchedCaller }: RuleView,
  figure: ComponentChildren,
) {
  const condition = conditionPhrase(written);
  return (
    <li class="rule">
      <div>
        <p class="item-title">{name}</p>
        <Hint>
          {condition ? `If ${condition}` : 'Always'}
          {needsVouchedCaller && ', and the number is vouched for'} · line {line}
        </Hint>
        <span class="terms">
          {condition && <Term>if: {asWritten(written)}</Term>}
          <Term>action: {action}</Term>
        </span>
      </div>
      <span class={`said ${ACTIONS[action].tone}`}>{capital(actionPhrase(action, actionDetail))}</span>
      {figure}
    </li>
  );
}
