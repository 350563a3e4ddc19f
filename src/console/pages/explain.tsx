import { useRef, useState } from 'preact/hooks';
import type { ExplainChoices, ExplainedCall } from '../../http/shared/api-types.js';
import { ask, messageOf, useAnswer } from '../client/api.js';
import { Card, Facts, Heading, Hint, MarkedItem, Problem } from '../parts/basics.js';
import { ChecksCard, TokenCards, VerdictBadge } from '../parts/evidence.js';
import { ScoreCard } from '../parts/score.js';
import { moment, party, sentence, visible } from '../text/format.js';
import { decisionSentence, verdictMeaning } from '../text/words.js';

const EXAMPLE = 'INVITE sip:+12025550123@pbx.example.com SIP/2.0\nFrom: …\nTo: …\nIdentity: …';

export function ExplainPage() {
  const choices = useAnswer<ExplainChoices>('console/api/explain');
  const [result, setResult] = useState<{ call?: ExplainedCall; problem?: string }>({});
  const [busy, setBusy] = useState(false);
  const resultBox = useRef<HTMLDivElement>(null);

  async function explain(event: Event) {
    event.preventDefault();
    setBusy(true);
    const body = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement));
    try {
      setResult({ call: await ask<ExplainedCall>('console/api/explain', { body }) });
    } catch (error) {
      setResult({ problem: visible(messageOf(error)) });
    }
    setBusy(false);
    requestAnimationFrame(() => resultBox.current?.focus());
  }

  return (
    <>
      <Heading title="Explain a call" />
      <form class="card paste" onSubmit={explain}>
        <label class="item-title" for="request">
          Paste an INVITE
        </label>
        <Hint>Copy it from your phone system’s log or your provider’s trace. No call is placed or logged.</Hint>
        <textarea id="request" name="request" placeholder={EXAMPLE} spellcheck={false} required />
        <div class="buttons">
          <button type="submit" class="primary" aria-disabled={busy}>
            Explain
          </button>
          <select name="when" aria-label="Time to judge it at">
            <option value="sent">As of when it was sent</option>
            <option value="now">As if it came now</option>
          </select>
          <select name="trunk" aria-label="Trunk">
            {choices.answer?.trunks.map((name) => (
              <option key={name} value={name}>
                By the trunk {name}
              </option>
            ))}
          </select>
        </div>
      </form>
      <div class="stack" tabIndex={-1} ref={resultBox}>
        <Problem>{result.problem ?? choices.problem}</Problem>
        {result.call && <Explanation call={result.call} />}
      </div>
    </>
  );
}

function Explanation({ call }: { call: ExplainedCall }) {
  const tried = call.trace.map(({ rule, file, line, matched, detail }) => (
    <MarkedItem tone={matched ? 'good' : 'plain'} label={matched ? 'Matched' : 'No match'} title={rule}>
      {sentence(detail)} · {file}:{line}
    </MarkedItem>
  ));
  return (
    <>
      <section class="card">
        <div class="heading">
          <h2>
            {party(call.caller)} to {party(call.called)}
          </h2>
          <VerdictBadge call={call} />
        </div>
        <p class="story">{verdictMeaning(call)}</p>
        {call.logged && (
          <p>
            This is a call that stirgate has screened, and the verdict that it got then.{' '}
            <a href={`#/calls/${call.logged}`}>Open the call</a>
          </p>
        )}
        <Facts
          of={{
            Evidence: sentence(call.detail),
            Decision: decisionSentence(call, call.logged ? 'said' : 'says'),
            'Judged as of': `${moment(call.at)}${call.ownTime ? ', by the request’s own word' : ''}`,
            Notes: call.notes.join('; '),
          }}
        />
      </section>
      <div class="split">
        <div class="stack">
          <ScoreCard call={call} />
          <ChecksCard call={call} />
          {tried.length > 0 && (
            <Card title="Rules tried">
              <ul class="items">{tried}</ul>
            </Card>
          )}
        </div>
        <TokenCards call={call} />
      </div>
    </>
  );
}
