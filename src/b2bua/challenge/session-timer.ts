// RFC 4028 for a call that we answered ourselves. We never refresh: once the ends are joined, one of them does.
import { type Header, header, type SipMessage, type SipRequest } from '../../sip/message.js';

const SUPPORTED = header('Supported', 'timer');

function timerOf(message: SipMessage): { seconds: number; refresher: string | undefined } | undefined {
  const value = message.get('session-expires') ?? '';
  const seconds = Number.parseInt(value, 10);
  return seconds > 0 ? { seconds, refresher: /refresher\s*=\s*(ua[cs])/i.exec(value)?.[1]?.toLowerCase() } : undefined;
}

/** For our 2xx: the caller's timer, if the caller will do the refreshing (section 9). */
export function acceptedTimer(request: SipRequest): Header[] {
  const timer = timerOf(request);
  const refreshes = [...request.list('supported'), ...request.list('require')].some((tag) => /^timer$/i.test(tag));
  if (!timer || !refreshes || timer.refresher === 'uas') return [];
  return [header('Session-Expires', `${timer.seconds};refresher=uac`), header('Require', 'timer')];
}

/** For our re-INVITE to either end: the timer that the PBX chose in its `answer`, with the same end refreshing. */
export function continuedTimer(answer: SipMessage, to: 'caller' | 'callee'): Header[] {
  const timer = timerOf(answer);
  if (!timer) return [];
  const refresher = timer.refresher === 'uac' ? 'caller' : 'callee';
  return [header('Session-Expires', `${timer.seconds};refresher=${refresher === to ? 'uas' : 'uac'}`), SUPPORTED];
}

/** The INVITE again after a 422, as its caller would have sent it (section 7.3). */
export function withLongerTimer(invite: SipRequest, refusal: SipMessage): SipRequest | undefined {
  const least = Number.parseInt(refusal.get('min-se') ?? '', 10);
  if (!(least > 0)) return undefined;
  const again = invite.clone().set('CSeq', `${refusal.sequence + 1} INVITE`);
  return again.set('Session-Expires', String(least)).set('Min-SE', String(least));
}
