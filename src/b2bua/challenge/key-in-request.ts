// A key that a gateway sends in SIP, and not in the audio. No RFC defines these bodies, so there are many.
import type { Signal } from '../../media/audio/tone-detector.js';
import { signalOfEvent } from '../../media/rtp/packet.js';
import type { SipRequest } from '../../sip/message.js';

const TEXT_TYPE = /^\s*(application\/(x-)?dtmf(-relay)?|application\/vnd\.nortelnetworks\.digits|text\/plain)\s*(;|$)/i;
const EVENT_TYPE = /^\s*audio\/telephone-event\s*(;|$)/i;
/** `Signal=5` as Cisco writes it, `d=5` as Nortel does, or the key alone. * and # may be their event codes. */
const NAMED = /(?:^|;)[ \t]*(?:signal|digit|d)[ \t]*[=:][ \t]*"?(\d\d?|[*#A-D])(?![a-z\d])/im;
const ALONE = /^\s*(\d\d?|[*#A-D])(?![a-z\d=])/i;

export function keyIn(request: SipRequest): Signal | undefined {
  const { body } = request;
  const type = request.get('content-type') ?? '';
  if (EVENT_TYPE.test(type)) return signalOfEvent(body.charCodeAt(0));
  const key = TEXT_TYPE.test(type) ? (NAMED.exec(body) ?? ALONE.exec(body))?.[1] : undefined;
  return key && (/\d/.test(key) ? signalOfEvent(Number(key)) : key.toUpperCase());
}
