import { ask } from './api.js';
import { callerCard } from './caller.js';
import { lastSearch } from './calls.js';
import { card, empty, facts, h } from './dom.js';
import { checksCard, decisionSentence, tokenCards } from './evidence.js';
import { moment, party, sentence, visible } from './format.js';
import { ending, verdictBadge, verdictMeaning, wasScreened } from './words.js';

export async function callPage({ view, id, signal }) {
  view.append(h('a.back', { href: lastSearch }, '← Calls'));
  let call;
  try {
    ({ call } = await ask(`api/calls/${id}`, { signal }));
  } catch (error) {
    view.append(h('div.card', empty('This call cannot be shown', error.message)));
    return;
  }
  const name = visible(call.callerName);
  const story = card(
    'What happened',
    h('p.story', ending(call).story),
    facts([
      ['Decision', wasScreened(call) ? decisionSentence(call, 'said') : 'No rule was tried.'],
      ['Rule file', call.ruleAt && `${call.ruleAt.file}, line ${call.ruleAt.line}`],
      ['Verdict', verdictMeaning(call)],
      ['Evidence', call.status !== 'verified' && sentence(call.detail)],
      ['Retargeted', call.facts.retargeted && 'It was signed for a number that is not ours.'],
      ['Seen before', call.facts.replayed && 'The same signature came with an earlier call.'],
    ]),
  );
  const details = card(
    'Details',
    facts([
      ['Also shows', call.facts.otherCallers?.map(party).join(', ')],
      ['Name given', name && h('bdi', name)],
      ['Name verified', call.facts.verifiedName && h('bdi', visible(call.facts.verifiedName))],
      ['Trunk', call.trunk],
      ['Signed by', call.status === 'verified' && call.spc && `Provider ${visible(call.spc)}`],
      ['Sending domain', visible(call.facts.fromDomain ?? '')],
      ['Verstat', h('code', call.verstat)],
      ['Reason code', call.reason && h('code', call.reason)],
      ['Call-ID', h('code', visible(call.callId))],
    ]),
  );
  const title = h('div', h('h1', party(call.caller)), h('p.hint', `to ${party(call.called)} · ${moment(call.at)}`));
  view.append(
    h('div.heading', title, verdictBadge(call)),
    h('div.split.level', story, callerCard(call, signal)),
    call.tokens.length > 0
      ? h('div.split', h('div.stack', checksCard(call), details), h('div.stack', tokenCards(call)))
      : h('div.split', checksCard(call), details),
  );
}
