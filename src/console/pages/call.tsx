import { useState } from 'preact/hooks';
import type { CallAnswer, CallRecord, OutboundSummary } from '../../http/shared/api-types.js';
import { companyIn, signerSubject } from '../../store/call-log/signers.js';
import { numberLink } from '../client/address.js';
import { useAnswer } from '../client/api.js';
import { Card, Empty, Facts, Hint, type PageProps, Term } from '../parts/basics.js';
import { CallerCard } from '../parts/caller.js';
import { ChecksCard, TokenCards, VerdictBadge } from '../parts/evidence.js';
import { LadderCard, TracebackCard } from '../parts/ladder.js';
import { ReportButtons, ScoreCard } from '../parts/score.js';
import { moment, party, sentence, visible } from '../text/format.js';
import { challengeStory, ending, outboundEnding } from '../text/outcome.js';
import { decisionSentence, signerName, verdictMeaning, wasScreened } from '../text/words.js';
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
      {answer && ('direction' in answer.call ? <Outbound call={answer.call} /> : <Call call={answer.call} />)}
    </>
  );
}

function Call({ call }: { call: CallRecord }) {
  // A report changes what the next call would get.
  const [reports, setReports] = useState(0);
  return (
    <>
      <div class="heading">
        <div>
          <h1>{party(call.caller)}</h1>
          <Hint>
            to {party(call.called)} · {moment(call.at)} ·{' '}
            <a href={numberLink(call.caller)}>What we know of this number</a>
          </Hint>
        </div>
        <VerdictBadge call={call} />
      </div>
      <div class="split call">
        <div class="stack">
          <Story call={call} />
          <ScoreCard call={call}>
            <ReportButtons about={{ call: call.id }} onReport={() => setReports(reports + 1)} />
          </ScoreCard>
          <ChecksCard call={call} />
          <Details call={call} />
          <LadderCard id={call.id} />
          <TracebackCard id={call.id} />
        </div>
        <div class="stack">
          <CallerCard call={call} key={reports} />
          <TokenCards call={call} />
        </div>
      </div>
    </>
  );
}

const Outbound = ({ call }: { call: OutboundSummary }) => (
  <>
    <div>
      <h1>To {party(call.called)}</h1>
      <Hint>
        from {party(call.caller)} · {moment(call.at)}
      </Hint>
    </div>
    <Card title="What happened">
      <p class="story">{outboundEnding(call)}</p>
      <Facts
        of={{
          Cause: call.reason && `stirgate ended it: ${call.reason}.`,
          Trunk: call.trunk,
          'Signed with': call.attest && `Attestation ${call.attest}`,
          'Call-ID': <code>{visible(call.callId)}</code>,
        }}
      />
    </Card>
    <LadderCard id={call.id} outbound />
  </>
);

const Story = ({ call }: { call: CallRecord }) => (
  <Card title="What happened">
    <p class="story">{ending(call).story}</p>
    <Facts
      of={{
        Decision: wasScreened(call) ? decisionSentence(call, 'said') : 'No rule was tried.',
        'Rule file': call.ruleAt && `${call.ruleAt.file}, line ${call.ruleAt.line}`,
        Challenge: challengeStory(call),
        Verdict: verdictMeaning(call),
        'In rules': <RuleTerms call={call} />,
        Evidence: call.status !== 'verified' && sentence(call.detail),
        Retargeted: call.facts.retargeted && 'It was signed for a number that is not ours.',
        'Seen before': call.facts.replayed && 'The same signature came with an earlier call.',
      }}
    />
  </Card>
);

/** What a rule would have to say to match this call, and what was done. */
function RuleTerms({ call: { status, reason, attest, spc, trunk, action } }: { call: CallRecord }) {
  const terms = Object.entries({ status, reason, attest, spc, trunk, action }).filter(([, value]) => value);
  return (
    <span class="terms">
      {terms.map(([key, value]) => (
        <Term key={key}>
          {key}: {visible(`${value}`)}
        </Term>
      ))}
    </span>
  );
}

const Details = ({ call }: { call: CallRecord }) => (
  <Card title="Details">
    <Facts
      of={{
        'Also shows': call.facts.otherCallers?.map(party).join(', '),
        'Name given': call.callerName && <bdi>{visible(call.callerName)}</bdi>,
        'Name verified': call.facts.verifiedName && <bdi>{visible(call.facts.verifiedName)}</bdi>,
        'Signed by':
          call.status === 'verified' &&
          call.spc &&
          signerName({ spc: call.spc, company: companyIn(signerSubject(call.tokens) ?? '') ?? null }),
        'Came from':
          call.source &&
          `${call.source.address}, port ${call.source.port}, over ${call.source.transport.toUpperCase()}`,
        'Sending domain': visible(call.facts.fromDomain),
        Verstat: <code>{call.verstat}</code>,
        'Call-ID': <code>{visible(call.callId)}</code>,
      }}
    />
  </Card>
);
