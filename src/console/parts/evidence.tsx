// How a call was judged, for a logged call and for a pasted one.
import type { CertificateSummary, TokenResult, VerdictView } from '../../http/shared/api-types.js';
import { capital, date, moment, party, sentence, visible } from '../text/format.js';
import { ATTESTATIONS, lookUp, VERDICTS, wasScreened } from '../text/words.js';
import { Badge, Card, Facts, Hint, MarkedItem } from './basics.js';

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

export function VerdictBadge({ call }: { call: Pick<VerdictView, 'status' | 'attest' | 'reason' | 'scheme'> }) {
  if (!wasScreened(call)) return <Badge tone="plain">Not screened</Badge>;
  const { tone, name } = VERDICTS[call.status];
  const words = [name, call.attest, call.scheme === 'carrier' && 'by carrier'];
  return <Badge tone={call.attest === 'C' ? 'plain' : tone}>{words.filter(Boolean).join(' ')}</Badge>;
}

export function ChecksCard({ call: { checks, detail, tokens } }: { call: VerdictView }) {
  const items = checks.map(({ name, ok, detail: evidence }) => (
    <MarkedItem
      tone={ok ? 'good' : 'bad'}
      label={ok ? 'Passed' : 'Failed'}
      title={lookUp(CHECKS, name) ?? capital(name)}
    >
      {sentence(evidence)}
    </MarkedItem>
  ));
  const cutShort = tokens.length > 0 && !checks.some(({ name }) => name === 'signature');
  return (
    <Card title="Checks">
      {items.length > 0 ? <ul class="items">{items}</ul> : <Hint>{sentence(detail)}</Hint>}
      {cutShort && <Hint>That settled it, so the signature itself was not checked.</Hint>}
    </Card>
  );
}

export const TokenCards = ({ call: { tokens } }: { call: VerdictView }) => (
  <div class="stack">
    {tokens.map((token, index) => (
      <TokenCard token={token} title={tokens.length > 1 ? `Signature ${index + 1} of ${tokens.length}` : 'Signature'} />
    ))}
  </div>
);

function TokenCard({ token, title }: { token: TokenResult; title: string }) {
  const { header, claims, url } = token;
  const chain = token.chain ?? [];
  return (
    <Card title={title}>
      {token.status !== 'verified' && <Hint>Nothing below is proven: {visible(token.detail)}.</Hint>}
      <Facts of={{ Kind: shown(token.ppt ?? token.scheme), ...claimsOf(claims ?? {}) }} />
      {claims && (
        <details>
          <summary>Decoded PASSporT</summary>
          <pre>{visible(JSON.stringify({ header, claims }, null, 2))}</pre>
        </details>
      )}
      {(chain.length > 0 || url) && <h3>Certificate chain</h3>}
      {chain.length > 0 && <ol class="chain">{chain.map(certificateItem)}</ol>}
      {url && (
        <Hint>
          {chain.length > 0 ? 'From ' : 'None was read from '}
          <code>{visible(url)}</code>
        </Hint>
      )}
    </Card>
  );
}

/** A claim is whatever the caller made it, of any type. */
function shown(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  return visible(typeof value === 'string' ? value : JSON.stringify(value));
}

const member = (claim: unknown, name: string) => (claim as Record<string, unknown> | null | undefined)?.[name];

function claimsOf({ orig, dest, div, iat, attest, origid, rcd, crn }: Record<string, unknown>) {
  const parties = (claim: unknown) =>
    [member(claim, 'tn'), member(claim, 'uri')]
      .flat()
      .flatMap((identity) => shown(identity) || [])
      .map((identity) => party(/^1\d{10}$/.test(identity) ? `+${identity}` : identity))
      .join(', ');
  const isTime = typeof iat === 'number' && Math.abs(iat) < 1e12;
  return {
    Caller: parties(orig),
    Called: parties(dest),
    'Forwarded from': parties(div),
    'Signed at': isTime ? moment(iat * 1000) : shown(iat),
    Attestation: lookUp(ATTESTATIONS, shown(attest))?.name ?? shown(attest),
    'Caller’s name': shown(member(rcd, 'nam')),
    'Reason for calling': shown(crn),
    'Trace ID': shown(origid),
  };
}

function certificateItem({ subject, issuer, serial, notBefore, notAfter }: CertificateSummary) {
  const name = (full: string) => visible(/(?:^|, ?)CN=([^,]+)/.exec(full)?.[1] ?? full);
  return (
    <li>
      <p class="item-title" title={visible(subject)}>
        {name(subject)}
      </p>
      <Hint>{subject === issuer ? 'A root: it issued itself' : `Issued by ${name(issuer)}`}</Hint>
      <Hint>
        Valid {date(notBefore)} to {date(notAfter)}
      </Hint>
      <Hint>Serial {serial}</Hint>
    </li>
  );
}
