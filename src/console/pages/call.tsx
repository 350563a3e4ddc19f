import type { CallAnswer, CallRecord } from '../../http/api-types.js';
import { useAnswer } from '../client/api.js';
import { Card, Empty, Facts, Hint, type PageProps } from '../parts/basics.js';
import { CallerCard } from '../parts/caller.js';
import { ChecksCard, TokenCards, VerdictBadge } from '../parts/evidence.js';
import { moment, party, sentence, visible } from '../text/format.js';
import { decisionSentence, ending, verdictMeaning, wasScreened } from '../text/words.js';
import { lastSearch } from './calls.js';

export function CallPage({ id }: PageProps) {
  const { answer, problem } = useAnswer<CallAnswer>(`api/calls/${id}`);
  return (
    <>
      <a class="back" href={lastSearch}>
        ← Calls
      </a>
      {problem && (
        <div class="card">
          <Empty title="This call cannot be shown">{problem}</Empty>
        </div>
      )}
      {answer && <Call call={answer.call} />}
    </>
  );
}

const Call = ({ call }: { call: CallRecord }) => (
  <>
    <div class="heading">
      <div>
        <h1>{party(call.caller)}</h1>
        <Hint>
          to {party(call.called)} · {moment(call.at)}
        </Hint>
      </div>
      <VerdictBadge call={call} />
    </div>
    <div class="split level">
      <Story call={call} />
      <CallerCard call={call} />
    </div>
    {call.tokens.length > 0 ? (
      <div class="split">
        <div class="stack">
          <ChecksCard call={call} />
          <Details call={call} />
        </div>
        <TokenCards call={call} />
      </div>
    ) : (
      <div class="split">
        <ChecksCard call={call} />
        <Details call={call} />
      </div>
    )}
  </>
);

const Story = ({ call }: { call: CallRecord }) => (
  <Card title="What happened">
    <p class="story">{ending(call).story}</p>
    <Facts
      of={{
        Decision: wasScreened(call) ? decisionSentence(call, 'said') : 'No rule was tried.',
        'Rule file': call.ruleAt && `${call.ruleAt.file}, line ${call.ruleAt.line}`,
        Verdict: verdictMeaning(call),
        Evidence: call.status !== 'verified' && sentence(call.detail),
        Retargeted: call.facts.retargeted && 'It was signed for a number that is not ours.',
        'Seen before': call.facts.replayed && 'The same signature came with an earlier call.',
      }}
    />
  </Card>
);

const Details = ({ call }: { call: CallRecord }) => (
  <Card title="Details">
    <Facts
      of={{
        'Also shows': call.facts.otherCallers?.map(party).join(', '),
        'Name given': call.callerName && <bdi>{visible(call.callerName)}</bdi>,
        'Name verified': call.facts.verifiedName && <bdi>{visible(call.facts.verifiedName)}</bdi>,
        Trunk: call.trunk,
        'Signed by': call.status === 'verified' && call.spc && `Provider ${visible(call.spc)}`,
        'Sending domain': visible(call.facts.fromDomain),
        Verstat: <code>{call.verstat}</code>,
        'Reason code': call.reason && <code>{call.reason}</code>,
        'Call-ID': <code>{visible(call.callId)}</code>,
      }}
    />
  </Card>
);
