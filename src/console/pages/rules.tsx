import type { RuleFileView, RulesAnswer, RuleView } from '../../http/shared/api-types.js';
import { query, useAnswer } from '../client/api.js';
import { Badge, Card, Empty, Heading, Hint, Notice, Problem, Term } from '../parts/basics.js';
import { asWritten, conditionPhrase, otherwisePhrase } from '../text/conditions.js';
import { capital, counted, relative } from '../text/format.js';
import { ACTIONS, actionPhrase } from '../text/words.js';
import { listRow } from './lists.js';

export function RulesPage() {
  const { answer, problem } = useAnswer<RulesAnswer>('console/api/rules', 3000);
  return (
    <>
      <Heading title="Rules">
        {answer?.reload.ok && <Hint>Loaded {relative(answer.reload.at, answer.now)}</Hint>}
      </Heading>
      <Problem>{problem}</Problem>
      {answer && <Rules {...answer} />}
    </>
  );
}

const Rules = ({ reload, folder, files, lists, warnings }: RulesAnswer) => (
  <>
    {!reload.ok && (
      <Problem>
        <b>A file did not load. Until it is mended, the rules below apply. </b>
        {reload.error}
      </Problem>
    )}
    {warnings.map(({ file, line, message }) => (
      <Notice tone="warn">
        {line ? `${file}:${line}` : file}: {message}
      </Notice>
    ))}
    {files.length > 0 ? (
      <Hint>The first rule that matches decides. Matches are counted since start-up.</Hint>
    ) : (
      <div class="card">
        <Empty title="No rule files">
          Every call is passed on with its verdict. <code>stirgate init</code> writes a first set.
        </Empty>
      </div>
    )}
    {files.map(fileCard)}
    {lists.length > 0 && (
      <Card title="Lists">
        <ul class="rows">{lists.map(listRow)}</ul>
      </Card>
    )}
    {folder && (
      <Hint>
        To change a rule, edit its file in <code>{folder}</code>. No restart is needed.
      </Hint>
    )}
  </>
);

function fileCard(file: RuleFileView) {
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
      </div>
      {rules.length > 0 && <ol>{rules.map(ruleRow)}</ol>}
      <Hint>If no rule matches, {otherwisePhrase(file)}.</Hint>
    </section>
  );
}

function ruleRow({ name, line, written, action, actionDetail, needsVouchedCaller, hits }: RuleView) {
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
      <a class="hits" href={`#/calls${query({ rule: name })}`}>
        {counted(hits, 'match', 'matches')}
      </a>
    </li>
  );
}
