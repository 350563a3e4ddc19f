// One SDP session for a party, whoever writes the descriptions: first stirgate, then the other end (RFC 3264 section 8).
import { createHash, randomInt } from 'node:crypto';
import { streamsOf } from './sdp-streams.js';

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
  if (types.length === 0) return sdp;
  const [head = '', ...sections] = sdp.split(/^(?=m=)/m);
  const edited = sections.map((section, place) => {
    const [stream] = streamsOf(section);
    if (!stream || stream.port === 0) return section;
    const { formats } = stream;
    const clashes = types.filter((it) => it.stream === place && (formats.get(it.format) ?? it.name) !== it.name);
    // A stream needs a format, and a changed number is a lesser fault than no audio.
    return clashes.length < formats.size
      ? clashes.reduce((text, it) => withoutFormat(text, it.format), section)
      : section;
  });
  return head + edited.join('');
}

function withoutFormat(section: string, format: string): string {
  const shortened = (line: string) =>
    line
      .split(/[ \t]+/)
      .filter((word, place) => place < 3 || word !== format)
      .join(' ');
  const attributes = new RegExp(`^a=(?:rtpmap|fmtp|rtcp-fb):${Number(format)}[ \\t].*\\r?\\n?`, 'gm');
  return section.replace(/^m=.*/, shortened).replace(attributes, '');
}
