// One SDP session for a party, whoever writes the descriptions: first stirgate, then the other end (RFC 3264 section 8).
import { createHash, randomInt } from 'node:crypto';
import { streamsOf } from './streams.js';

/** Plain data, as it is saved with its call. */
export interface SdpSession {
  /** The `o=` line, around its version. */
  owner: string;
  version: string;
  place: string;
  /** A digest of the last description, as its author wrote it. */
  last: string;
  /** The payload types to which stirgate gave a meaning, which they must keep (section 8.3.2). */
  types: { stream: number; format: string; name: string }[];
}

const ORIGIN = /^o=(\S+[ \t]+\S+)[ \t]+(\d{1,30})[ \t]+(.*)/m;

const digestOf = (sdp: string) => createHash('sha256').update(sdp.trimEnd()).digest('base64').slice(0, 22);

/** The session that `sdp` has begun. Undefined if it has no origin that could be kept up. */
export function sessionBegunBy(sdp: string): SdpSession | undefined {
  const [, owner, version, place] = ORIGIN.exec(sdp) ?? [];
  return owner && version && place ? { owner, version, place, last: digestOf(sdp), types: [] } : undefined;
}

/** A session of our own, at `IN IP4 192.0.2.1` or the like. Its first description has version 1. */
export function newSession(place: string): SdpSession {
  return { owner: `stirgate ${randomInt(1, 2 ** 31)}`, version: '0', place, last: '', types: [] };
}

/** As `continued`, for a description that stirgate wrote. */
export function continuedByUs(session: SdpSession, sdp: string): string {
  for (const [stream, { formats, port }] of streamsOf(sdp).entries()) {
    for (const [format, name] of port > 0 ? formats : []) {
      session.types = session.types.filter((type) => type.stream !== stream || type.format !== format);
      session.types.push({ stream, format, name });
    }
  }
  return continued(session, sdp);
}

/** `sdp` as the session's next description. The version rises by one unless it repeats the last. */
export function continued(session: SdpSession, sdp: string): string {
  const digest = digestOf(sdp);
  if (digest !== session.last) session.version = String(BigInt(session.version) + 1n);
  session.last = digest;
  const origin = `o=${session.owner} ${session.version} ${session.place}`;
  return withoutClashes(session, sdp).replace(/^o=.*/m, () => origin);
}

/** A format whose number has another meaning already is left out. With the audio flowing past us, it cannot be renumbered. */
function withoutClashes({ types }: SdpSession, sdp: string): string {
  const clashes: Unwanted = (stream, format, name) =>
    types.some((it) => it.stream === stream && it.format === format && it.name !== name);
  return types.length === 0 ? sdp : withoutFormats(sdp, clashes);
}

/** `names` are such as `PCMU/8000`. */
export function withOnlyFormats(sdp: string, names: string[]): string {
  return withoutFormats(sdp, (_stream, _format, name) => !names.includes(name));
}

export function hasOnlyFormats(sdp: string, names: string[]): boolean {
  return streamsOf(sdp).every(
    ({ kind, port, formats }) =>
      kind !== 'audio' || port === 0 || [...formats.values()].every((name) => names.includes(name)),
  );
}

type Unwanted = (stream: number, format: string, name: string) => boolean;

/** A stream that would be left with no format keeps them all. */
function withoutFormats(sdp: string, isUnwanted: Unwanted): string {
  let place = -1;
  const edited = sdp.split(/^(?=m=)/m).map((section) => {
    const [stream] = streamsOf(section);
    if (!stream) return section;
    place++;
    const unwanted = [...stream.formats].flatMap(([format, name]) => (isUnwanted(place, format, name) ? format : []));
    if (stream.port === 0 || unwanted.length === 0 || unwanted.length === stream.formats.size) return section;
    const gone = new Set(unwanted);
    const shortened = (line: string) =>
      line
        .split(/[ \t]+/)
        .filter((word, index) => index < 3 || !gone.has(word))
        .join(' ');
    return section
      .replace(/^m=.*/, shortened)
      .replace(/^a=(?:rtpmap|fmtp|rtcp-fb):(\d+)[ \t].*\r?\n?/gm, (line, format) => (gone.has(format) ? '' : line));
  });
  return edited.join('');
}
