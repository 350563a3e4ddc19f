// Takes up the G.711 audio in a caller's offer, and refuses its other streams (RFC 3264 section 6).

import { randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import type { Law } from '../audio/g711.js';
import { isRtcpType } from '../rtp/packet.js';
import type { Codec } from '../rtp/player.js';
import type { Endpoint } from '../rtp/ports.js';
import { MASTER_LENGTH } from '../rtp/srtp.js';
import { answeringCrypto, type Crypto, readCrypto, writeCrypto } from './crypto.js';
import { isSecure, type Stream, streamsOf } from './streams.js';

export type OfferFault = 'no-sdp' | 'real-time-text' | 'srtp' | 'no-g711' | 'no-audio-path';

export interface AudioTerms {
  farEnd: Endpoint;
  /** The far end's port for RTCP. */
  farControl: number;
  crypto: { ours: Crypto; theirs: Crypto } | undefined;
  codec: Codec;
  /** Every G.711 payload type of the offer. Some callers send one that the answer did not pick. */
  laws: Map<number, Law>;
  eventType: number | undefined;
  /** What we do. Both hold unless the call is on hold. */
  sends: boolean;
  receives: boolean;
}

export interface Offer {
  sdp: string;
  streams: Stream[];
  audio: Stream;
  terms: AudioTerms;
  /** The `t=` line, which an answer repeats. */
  timing: string;
}

const EVENTS = 'TELEPHONE-EVENT/8000';
const PACKET_TIMES = [10, 20, 30, 40, 50, 60];

function typesNamed({ formats }: Stream, ...names: string[]): [number, string][] {
  const isType = (format: string) =>
    /^(0|[1-9]\d{0,2})$/.test(format) && Number(format) < 128 && !isRtcpType(Number(format));
  return [...formats].flatMap(([format, name]) => (isType(format) && names.includes(name) ? [[+format, name]] : []));
}

function lawsOf(stream: Stream): Map<number, Law> {
  return new Map(typesNamed(stream, 'PCMU/8000', 'PCMA/8000').map(([type, name]) => [type, name.slice(0, 4) as Law]));
}

const cryptoOf = ({ keys }: Stream) => keys.map(readCrypto).find(Boolean);

/** `family` is that of our own address, 4 or 6, once that is known. `master` is the SRTP key that we have been using. */
export function readOffer(sdp: string | undefined, family?: number, master?: Buffer): Offer | OfferFault {
  const streams = streamsOf(sdp ?? '');
  const readable = streams.every(({ kind, protocol, formats }) => kind && protocol && formats.size > 0);
  if (!sdp || streams.length === 0 || !readable) return 'no-sdp';
  const live = streams.filter(({ port }) => port > 0);
  // RFC 4103. Its user may well not hear a prompt.
  if (live.some(({ kind }) => kind === 'text')) return 'real-time-text';
  const voices = live.filter(({ kind }) => kind === 'audio');
  // Whoever offers to encrypt in any way is answered encrypted, or not at all.
  const encrypted = voices.some((stream) => isSecure(stream) || stream.keys.length > 0 || stream.dtls);
  const usable = voices.filter((stream) => /^RTP\/S?AVPF?$/i.test(stream.protocol) && (!encrypted || cryptoOf(stream)));
  if (encrypted && usable.length === 0) return 'srtp';
  const audio = usable.find((stream) => lawsOf(stream).size > 0);
  if (!audio) return 'no-g711';
  const theirs = cryptoOf(audio);
  if (!(family ? [family] : [4, 6]).includes(isIP(audio.address))) return 'no-audio-path';

  const laws = lawsOf(audio);
  const [payloadType, law] = [...laws][0] as [number, Law];
  const packetTime = PACKET_TIMES.find((time) => time === audio.packetTime) ?? 20;
  const terms = {
    farEnd: { address: audio.address, port: audio.port },
    farControl: audio.controlPort,
    crypto: theirs && { theirs, ours: answeringCrypto(theirs, master ?? randomBytes(MASTER_LENGTH)) },
    codec: { law, payloadType, packetTime },
    laws,
    eventType: typesNamed(audio, EVENTS)[0]?.[0],
    // RFC 3264 section 8.4: the older way to hold.
    sends: audio.receives && !['0.0.0.0', '::'].includes(audio.address),
    receives: audio.sends,
  };
  return { sdp, streams, audio, terms, timing: /^t=\d{1,20} \d{1,20}/m.exec(sdp)?.[0] ?? 't=0 0' };
}

/** The names of the formats that our answer takes up. */
export const formatsInUse = ({ terms }: Offer) => [`${terms.codec.law}/8000`, EVENTS];

/** Its `o=` line is for an `SdpSession` to fill in. */
export function answerTo({ streams, audio, terms, timing }: Offer, { address, port }: Endpoint): string {
  const { codec, eventType, sends, receives, crypto } = terms;
  const events = eventType === undefined ? [] : [eventType];
  const accepted = [
    `m=audio ${port} ${audio.protocol.toUpperCase()} ${[codec.payloadType, ...events].join(' ')}`,
    `a=rtpmap:${codec.payloadType} ${codec.law}/8000`,
    ...events.flatMap((type) => [`a=rtpmap:${type} telephone-event/8000`, `a=fmtp:${type} 0-15`]),
    ...(crypto ? [writeCrypto(crypto.ours)] : []),
    `a=ptime:${codec.packetTime}`,
    `a=${sends ? (receives ? 'sendrecv' : 'sendonly') : receives ? 'recvonly' : 'inactive'}`,
  ];
  const refused = ({ kind, protocol, formats }: Stream) => `m=${kind} 0 ${protocol} ${[...formats.keys()][0]}`;
  const media = streams.flatMap((stream) => (stream === audio ? accepted : refused(stream)));
  const place = `IN IP${isIP(address)} ${address}`;
  return ['v=0', `o=- 0 0 ${place}`, 's=-', `c=${place}`, timing, ...media, ''].join('\r\n');
}
