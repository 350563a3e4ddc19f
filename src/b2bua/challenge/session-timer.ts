// RFC 4028 for a call that we answered ourselves. We never refresh: once the ends are joined, one of them does.
import { other, type Side } from '../../media/sdp/agreement.js';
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

export interface SessionTimer {
  seconds: number;
  refresher: Side;
}

/** What an end has settled on, in its 2xx to an INVITE of ours. */
export function chosenTimer(answer: SipMessage, by: Side): SessionTimer | undefined {
  const timer = timerOf(answer);
  return timer && { seconds: timer.seconds, refresher: timer.refresher === 'uac' ? other(by) : by };
}

/** For our re-INVITE to either end: the other's timer, with the same end refreshing. `least` is from a 422, or 0. */
export function continuedTimer(timer: SessionTimer | undefined, to: Side, least: number): Header[] {
  if (!timer) return [];
  const value = `${Math.max(timer.seconds, least)};refresher=${timer.refresher === to ? 'uas' : 'uac'}`;
  return [header('Session-Expires', value), ...(least > 0 ? [header('Min-SE', String(least))] : []), SUPPORTED];
}

/** Whether each end that waits for the other's refreshes will get them in time. */
export function timersFit(ends: Record<Side, { timer?: SessionTimer | undefined }>): boolean {
  return (['caller', 'callee'] as const).every((side) => {
    const [own, far] = [ends[side].timer, ends[other(side)].timer];
    return !own || own.refresher === side || (far?.refresher === own.refresher && far.seconds <= own.seconds);
  });
}

export const leastSecondsIn = (refusal: SipMessage | undefined) => Number.parseInt(refusal?.get('min-se') ?? '', 10);

/** The INVITE again after a 422, as its caller would have sent it (section 7.3). */
export function withLongerTimer(invite: SipRequest, refusal: SipMessage): SipRequest | undefined {
  const least = leastSecondsIn(refusal);
  return least > 0 ? invite.set('Session-Expires', String(least)).set('Min-SE', String(least)) : undefined;
}
