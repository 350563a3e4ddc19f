// Takes up the G.711 audio in a caller's offer, and refuses its other streams (RFC 3264 section 6).
import { isIP } from 'node:net';
import type { Law } from '../audio/g711.js';
import type { Codec } from '../rtp/player.js';
import type { Endpoint } from '../rtp/ports.js';
import { type Stream, streamsOf } from './streams.js';

export type OfferFault = 'no-sdp' | 'real-time-text' | 'srtp' | 'no-g711' | 'no-audio-path';

export interface AudioTerms {
  farEnd: Endpoint;
  codec: Codec;
  /** Every G.711 payload type of the offer. Some callers send one that the answer did not pick. */
  laws: Map<number, Law>;
  eventType: number | undefined;
  /** What we do. Both hold unless the call is on hold. */
  sends: boolean;
  receives: boolean;
}

export interface Offer {
  streams: Stream[];
  audio: Stream;
  terms: AudioTerms;
  /** The `t=` line, which an answer repeats. */
  timing: string;
}

const EVENTS = 'TELEPHONE-EVENT/8000';
const PACKET_TIMES = [10, 20, 30, 40, 50, 60];

function typesNamed({ formats }: Stream, ...names: string[]): [number, string][] {
  const isType = (format: string) => /^(0|[1-9]\d{0,2})$/.test(format) && Number(format) < 128;
  return [...formats].flatMap(([format, name]) => (isType(format) && names.includes(name) ? [[+format, name]] : []));
}

function lawsOf(stream: Stream): Map<number, Law> {
  return new Map(typesNamed(stream, 'PCMU/8000', 'PCMA/8000').map(([type, name]) => [type, name.slice(0, 4) as Law]));
}

/** `family` is that of our own address, 4 or 6, once that is known. */
export function readOffer(sdp: string | undefined, family?: number): Offer | OfferFault {
  const streams = streamsOf(sdp ?? '');
  const readable = streams.every(({ kind, protocol, formats }) => kind && protocol && formats.size > 0);
  if (!sdp || streams.length === 0 || !readable) return 'no-sdp';
  const live = streams.filter(({ port }) => port > 0);
  // RFC 4103. Its user may well not hear a prompt.
  if (live.some(({ kind }) => kind === 'text')) return 'real-time-text';
  const voices = live.filter(({ kind }) => kind === 'audio');
  if (voices.some(({ protocol }) => /SAVP/i.test(protocol))) return 'srtp';
  const audio = voices.find((stream) => stream.protocol.toUpperCase() === 'RTP/AVP' && lawsOf(stream).size > 0);
  if (!audio) return 'no-g711';
  if (!(family ? [family] : [4, 6]).includes(isIP(audio.address))) return 'no-audio-path';

  const laws = lawsOf(audio);
  const [payloadType, law] = [...laws][0] as [number, Law];
  const packetTime = PACKET_TIMES.find((time) => time === audio.packetTime) ?? 20;
  const terms = {
    farEnd: { address: audio.address, port: audio.port },
    codec: { law, payloadType, packetTime },
    laws,
    eventType: typesNamed(audio, EVENTS)[0]?.[0],
    // RFC 3264 section 8.4: the older way to hold.
    sends: audio.receives && !['0.0.0.0', '::'].includes(audio.address),
    receives: audio.sends,
  };
  return { streams, audio, terms, timing: /^t=\d{1,20} \d{1,20}/m.exec(sdp)?.[0] ?? 't=0 0' };
}

/** Its `o=` line is for an `SdpSession` to fill in. */
export function answerTo({ streams, audio, terms, timing }: Offer, { address, port }: Endpoint): string {
  const { codec, eventType, sends, receives } = terms;
  const events = eventType === undefined ? [] : [eventType];
  const accepted = [
    `m=audio ${port} RTP/AVP ${[codec.payloadType, ...events].join(' ')}`,
    `a=rtpmap:${codec.payloadType} ${codec.law}/8000`,
    ...events.flatMap((type) => [`a=rtpmap:${type} telephone-event/8000`, `a=fmtp:${type} 0-15`]),
    `a=ptime:${codec.packetTime}`,
    `a=${sends ? (receives ? 'sendrecv' : 'sendonly') : receives ? 'recvonly' : 'inactive'}`,
  ];
  const refused = ({ kind, protocol, formats }: Stream) => `m=${kind} 0 ${protocol} ${[...formats.keys()][0]}`;
  const media = streams.flatMap((stream) => (stream === audio ? accepted : refused(stream)));
  const place = `IN IP${isIP(address)} ${address}`;
  return ['v=0', `o=- 0 0 ${place}`, 's=-', `c=${place}`, timing, ...media, ''].join('\r\n');
}
