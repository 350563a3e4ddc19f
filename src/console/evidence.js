// How a call was judged, for a logged call and for a pasted one.
import { card, facts, h, markedItem } from './dom.js';
import { date, moment, party, sentence, visible } from './format.js';
import { ATTESTATIONS, actionPhrase, VERDICTS } from './words.js';

const WHY_SPARED = {
  'call-back': 'it may be the call back after an emergency call',
  'missing-file': 'a file that might have allowed it did not load',
};

const CHECKS = {
  identity: 'Is there a signature to check?',
  format: 'Is the signature well formed?',
  credential: 'Is the signer’s certificate trusted?',
  authority: 'May the signer speak for this caller?',
  constraints: 'Does the certificate permit these claims?',
  freshness: 'Was it signed just now?',
  signature: 'Is the signature genuine?',
  orig: 'Was it signed for this caller?',
  dest: 'Was it signed for the called number?',
  canon: 'Does the signed copy match the call?',
  div: 'Is each forwarding accounted for?',
  mky: 'Are the audio’s keys the signed ones?',
  rcd: 'Is the caller’s name vouched for?',
  rcdi: 'Are the caller’s logo and card unchanged?',
  rph: 'Is the call’s priority vouched for?',
  replay: 'Is this the signature’s first use?',
};

/** What decided, in a sentence. `tense` is what stirgate did or would do. */
export function decisionSentence({ status, action, actionDetail, wouldBe, wouldBeDetail, rule, spared }, tense) {
  const decider = rule ? `The rule “${rule}”` : `The setting for ${VERDICTS[status].name.toLowerCase()} calls`;
  if (wouldBe) {
    const why = WHY_SPARED[spared] ?? 'monitor mode is on';
    const wish = actionPhrase(wouldBe, wouldBeDetail);
    if (action === 'annotate') return `${decider} would ${wish}, but ${why}.`;
    return `${decider} ${tense} to ${actionPhrase(action, actionDetail)}. Another would ${wish}, but ${why}.`;
  }
  if (rule || action !== 'annotate') return `${decider} ${tense} to ${actionPhrase(action, actionDetail)}.`;
  return 'No rule matches, so the call goes on to the phone system with its verdict attached.';
}

export function checksCard({ checks, detail, tokens }) {
  const items = checks.map(({ name, ok, detail: evidence }) => {
    const title = Object.hasOwn(CHECKS, name) ? CHECKS[name] : capital(name);
    return markedItem(ok ? 'good' : 'bad', ok ? 'Passed' : 'Failed', title, sentence(evidence));
  });
  const cutShort = tokens.length > 0 && !checks.some(({ name }) => name === 'signature');
  return card(
    'Checks',
    items.length > 0 ? h('ul.items', items) : h('p.hint', sentence(detail)),
    cutShort && h('p.hint', 'That settled it, so the signature itself was not checked.'),
  );
}

export function tokenCards({ tokens }) {
  return tokens.map((token, index) => {
    const title = tokens.length > 1 ? `Signature ${index + 1} of ${tokens.length}` : 'Signature';
    const proven = token.status === 'verified';
    const decoded = JSON.stringify({ header: token.header, claims: token.claims }, null, 2);
    return card(
      title,
      !proven && h('p.hint', `Nothing below is proven: ${visible(token.detail)}.`),
      facts([['Kind', shown(token.ppt ?? token.scheme)], ...claimsOf(token.claims ?? {})]),
      token.claims && h('details', h('summary', 'Decoded PASSporT'), h('pre', visible(decoded))),
      (token.chain?.length > 0 || token.url) && h('h3', 'Certificate chain'),
      token.chain?.length > 0 && h('ol.chain', token.chain.map(certificateItem)),
      token.url &&
        h('p.hint', token.chain?.length > 0 ? 'From ' : 'None was read from ', h('code', visible(token.url))),
    );
  });
}

/** A claim is whatever the caller made it, of any type. */
function shown(value) {
  if (value === undefined || value === null) return undefined;
  return visible(typeof value === 'string' ? value : JSON.stringify(value));
}

function claimsOf({ orig, dest, div, iat, attest, origid, rcd, crn }) {
  const parties = (claim) =>
    [claim?.tn, claim?.uri]
      .flat()
      .map(shown)
      .filter(Boolean)
      .map((identity) => party(/^1\d{10}$/.test(identity) ? `+${identity}` : identity))
      .join(', ');
  const isTime = typeof iat === 'number' && Math.abs(iat) < 1e12;
  return [
    ['Caller', parties(orig)],
    ['Called', parties(dest)],
    ['Forwarded from', parties(div)],
    ['Signed at', isTime ? moment(iat * 1000) : shown(iat)],
    ['Attestation', ATTESTATIONS[shown(attest)]?.meaning ? ATTESTATIONS[attest].name : shown(attest)],
    ['Caller’s name', shown(rcd?.nam)],
    ['Reason for calling', shown(crn)],
    ['Trace ID', shown(origid)],
  ];
}

function certificateItem({ subject, issuer, serial, notBefore, notAfter }) {
  const name = (full) => visible(/(?:^|, ?)CN=([^,]+)/.exec(full)?.[1] ?? full);
  return h(
    'li',
    h('p.item-title', { title: visible(subject) }, name(subject)),
    h('p.hint', subject === issuer ? 'A root: it issued itself' : `Issued by ${name(issuer)}`),
    h('p.hint', `Valid ${date(notBefore)} to ${date(notAfter)}`),
    h('p.hint', `Serial ${serial}`),
  );
}
