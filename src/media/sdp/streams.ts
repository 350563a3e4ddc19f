// What an SDP says of each stream, with the session's defaults filled in.
import { parse } from 'sdp-transform';
import { editSdpParts } from './parts.js';

export interface Stream {
  kind: string;
  protocol: string;
  address: string;
  /** Zero for a stream that is refused. */
  port: number;
  /** Best first: each format as the `m=` line has it, and its name, such as `PCMU/8000`. */
  formats: Map<string, string>;
  /** What the SDP's author will do. */
  sends: boolean;
  receives: boolean;
  packetTime: number | undefined;
}

/** RFC 3551 section 6. These need no `a=rtpmap`. */
const STATIC_TYPES = new Map([
  ['0', 'PCMU/8000'],
  ['8', 'PCMA/8000'],
]);
/** Such a number means the same in every SDP, whether or not it is given a name. */
const isStatic = (format: string) => Number(format) < 35;
/** Only these are read, so that no other line can cost time. */
const TELLING_LINE = /^(?:[mc]=|a=(?:rtpmap:|ptime:|sendrecv|sendonly|recvonly|inactive)).*/gm;

/** The SDP in a message's body: the body itself, or its first such part. */
export function sdpIn(contentType: string | undefined, body: string): string | undefined {
  let found: string | undefined;
  editSdpParts(contentType, body, (sdp) => {
    found ??= sdp;
    return sdp;
  });
  return found;
}

export function streamsOf(sdp: string): Stream[] {
  const lines = (sdp.match(TELLING_LINE) ?? []).map((line) => line.replace(/\s+/g, ' ').trim());
  const session = parse(lines.join('\n'));
  // The parser makes a number of whatever looks like one, and leaves out what it cannot read.
  const text = (value: unknown) => String(value ?? '');
  return session.media.map((media) => {
    const names = new Map(
      media.rtp.map((map) => [text(map.payload), `${map.codec}/${map.rate ?? 8000}`.toUpperCase()]),
    );
    const nameOf = (format: string) => STATIC_TYPES.get(format) ?? (isStatic(format) ? undefined : names.get(format));
    const formats = text(media.payloads).split(' ').filter(Boolean);
    const direction = media.direction ?? session.direction ?? 'sendrecv';
    const port = Number(media.port);
    return {
      kind: text(media.type).toLowerCase(),
      protocol: text(media.protocol),
      address: text((media.connection ?? session.connection)?.ip).replace(/^\[(.*)\]$/, '$1'),
      port: port <= 65535 ? port : 0,
      formats: new Map(formats.map((format) => [format, nameOf(format) ?? format])),
      sends: direction === 'sendrecv' || direction === 'sendonly',
      receives: direction === 'sendrecv' || direction === 'recvonly',
      packetTime: Number(media.ptime) || undefined,
    };
  });
}

export const hasAudio = (sdp: string) => streamsOf(sdp).some(({ kind, port }) => kind === 'audio' && port > 0);

/**
 * Whether the author of `ours`, who has settled on `before` from the far end, can carry on unaware of `after`.
 * An answer lists fewer formats than an offer, so only what both ends can use is compared.
 */
export function sameForPeer(ours: string, before: string, after: string): boolean {
  const [earlier, later] = [streamsOf(before), streamsOf(after)];
  return streamsOf(ours).every((own, place) => {
    if (own.port === 0) return true;
    const [was, now] = [earlier[place], later[place]];
    if (!was || !now || was.address !== now.address || was.port !== now.port) return false;
    if ((own.sends && was.receives !== now.receives) || (own.receives && was.sends !== now.sends)) return false;
    const usable = new Set(own.formats.values());
    return [...was.formats].every(([format, name]) => !usable.has(name) || now.formats.get(format) === name);
  });
}
