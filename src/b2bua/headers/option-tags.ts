import { type Header, header, type SipRequest } from '../../sip/message.js';
import type { Reply } from '../../sip/responses.js';
import { splitOutside } from '../../sip/syntax.js';

/** Extensions that work between the two ends although each leg has its own dialog. */
export const RELAYED_OPTIONS = new Set([
  '100rel',
  '199',
  'answermode',
  'early-session',
  'geolocation',
  'geolocation-http',
  'geolocation-sip',
  'histinfo',
  'ice',
  'join',
  'mediasec',
  'multiple-refer',
  'norefersub',
  'nosub',
  'precondition',
  'pref',
  'privacy',
  'recipient-list-invite',
  'recipient-list-message',
  'record-aware',
  'replaces',
  'resource-priority',
  'sdp-anat',
  'timer',
  'trickle-ice',
  'uui',
]);

/** Target-Dialog is translated. But a peer that heard of `tdialog` would transfer by a REFER outside the call. */
const mayBeRequired = (tag: string) => mayBeOffered(tag) || tag.toLowerCase() === 'tdialog';
const mayBeOffered = (tag: string) => RELAYED_OPTIONS.has(tag.toLowerCase());

/** A Supported or Require value without the tags that would not work; empty if none is left. */
export function relayedOptions({ key, value }: Header): string {
  const isRelayed = key === 'supported' ? mayBeOffered : mayBeRequired;
  const tags = splitOutside(value, ',');
  return tags.every(isRelayed) ? value : tags.filter(isRelayed).join(', ');
}

/** The 420 for a request that requires what we cannot carry. */
export function badExtension(request: SipRequest): Reply | undefined {
  if (!request.headers.some(({ key }) => key === 'require' || key === 'proxy-require')) return undefined;
  const unsupported = [...request.list('require'), ...request.list('proxy-require')].filter(
    (tag) => !mayBeRequired(tag),
  );
  return unsupported.length > 0 ? { status: 420, headers: [header('Unsupported', unsupported.join(', '))] } : undefined;
}
