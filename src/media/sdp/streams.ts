// What an SDP says of each stream, with the session's defaults filled in.
import { isIPv6 } from 'node:net';
import { parse } from 'sdp-transform';
import { isPrivateAddress } from '../../base/subnets.js';
import type { SipMessage } from '../../sip/message.js';
import { unbracketed } from '../../sip/network.js';
import { paramValue, parseParams, unquote } from '../../sip/syntax.js';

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
  controlPort: number;
  keys: CryptoLine[];
  /** It has a certificate's fingerprint, for DTLS (RFC 5763). */
  dtls: boolean;
}

/** An `a=crypto` line (RFC 4568 section 9.1). */
export interface CryptoLine {
  tag: string;
  suite: string;
  key: string;
  parameters: string[];
}

/** RFC 3551 section 6. These need no `a=rtpmap`. */
const STATIC_TYPES = new Map([
  ['0', 'PCMU/8000'],
  ['8', 'PCMA/8000'],
]);
/** Such a number means the same in every SDP, whether or not it is given a name. */
const isStatic = (format: string) => Number(format) < 35;
/** Only these are read, so that no other line can cost time. */
const TELLING_LINE =
  /^(?:[mc]=|a=(?:rtpmap:|ptime:|rtcp:|crypto:|fingerprint:|sendrecv|sendonly|recvonly|inactive)).*/gm;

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
  const session = parse(lines.filter((line) => !/^a=(crypto|fingerprint)/.test(line)).join('\n'));
  const [common = '', ...sections] = `\n${lines.join('\n')}`.split('\nm=');
  // The parser makes a number of whatever looks like one, and leaves out what it cannot read.
  const text = (value: unknown) => String(value ?? '');
  return session.media.map((media, place) => {
    const section = sections[place] ?? '';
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
      controlPort: Number(media.rtcp?.port) || port + 1,
      keys: keysIn(section),
      dtls: `${common}${section}`.includes('\na=fingerprint:'),
    };
  });
}

function keysIn(section: string): CryptoLine[] {
  return [...section.matchAll(/^a=crypto: ?(\d{1,9}) (.*)/gm)].map(([, tag = '', rest = '']) => {
    const [suite = '', key = '', ...parameters] = rest.split(' ');
    return { tag, suite: suite.toUpperCase(), key, parameters };
  });
}

export const isSecure = ({ protocol }: Stream) => /SAVP/i.test(protocol);

/** Its audio is SRTP or nothing. With keys under `RTP/AVP`, plain audio will do too (RFC 8643). */
export function requiresSrtp(sdp: string): boolean {
  const voices = streamsOf(sdp).filter(({ kind, port }) => kind === 'audio' && port > 0);
  return voices.length > 0 && voices.every(isSecure);
}

/** It requires SRTP, and has a key that it neither leaves unused nor unchecked (RFC 4568 section 6.3). */
export function isProtected(sdp: string): boolean {
  const whole = ({ parameters }: CryptoLine) => !parameters.some((each) => /^UN\w+_SRTP$/i.test(each));
  const voices = streamsOf(sdp).filter(({ kind, port }) => kind === 'audio' && port > 0);
  return requiresSrtp(sdp) && voices.every(({ keys }) => keys.length > 0 && keys.every(whole));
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
    const keysOf = ({ keys }: Stream) => {
      const usable = keys.filter(({ suite }) => own.keys.some((it) => it.suite === suite));
      // An answer has chosen one line of an offer, by its tag.
      const chosen = own.keys.length === 1 ? usable.filter(({ tag }) => tag === own.keys[0]?.tag) : [];
      return (chosen.length > 0 ? chosen : usable).map(({ key }) => key);
    };
    const [key] = keysOf(now);
    if (isSecure(was) !== isSecure(now) || (key ? !keysOf(was).includes(key) : keysOf(was).length > 0)) return false;
    const usable = new Set(own.formats.values());
    return [...was.formats].every(([format, name]) => !usable.has(name) || now.formats.get(format) === name);
  });
}

// Finds the SDP in a message body, and leaves every other byte as it came.
/** Real bodies nest once or twice. */
const DEEPEST = 4;

type Edit = (sdp: string) => string;

/** The body with `edit` applied to it if it is SDP, or to each SDP part if it is multipart (RFC 2046 section 5.1). */
export function editSdpParts(contentType: string | undefined, body: string, edit: Edit, depth = 0): string {
  if (!contentType || !body) return body;
  if (/^\s*application\s*\/\s*sdp\s*(;|$)/i.test(contentType)) return edit(body);
  if (depth === DEEPEST || !/^\s*multipart\s*\//i.test(contentType)) return body;
  const boundary = unquote(paramValue(parseParams(contentType), 'boundary') ?? '');
  if (!boundary) return body;

  const delimiter = `\n--${boundary}`;
  const isPart = (piece: string, place: number) => place > 0 && /^[ \t]*\r?\n/.test(piece);
  const pieces = `\n${body}`.split(delimiter);
  const edited = pieces.map((piece, place) => (isPart(piece, place) ? editPart(piece, edit, depth + 1) : piece));
  return edited.join(delimiter).slice(1);
}

function editPart(part: string, edit: Edit, depth: number): string {
  const gap = /\n\r?\n/.exec(part);
  if (!gap) return part;
  const head = part.slice(0, gap.index + gap[0].length);
  const content = part.slice(head.length);
  const type = /\ncontent-type[ \t]*:(.*)/i.exec(head.replace(/\r?\n[ \t]/g, ' '))?.[1];
  const edited = editSdpParts(type, content, edit, depth);
  if (edited === content) return part;
  // A part needs no length, but some senders give one and some receivers go by it.
  const resized = (_: string, name: string, length: string) => name + (Number(length) + edited.length - content.length);
  return head.replace(/(\ncontent-length[ \t]*:[ \t]*)(\d+)/i, resized) + edited;
}

// The private addresses in SDP. Lines are edited in place: a parser would write the others back in its own way.
/**
 * `c=` and `a=rtcp` (RFC 3605) say where media goes, and `o=` names the sender. ICE candidates are left alone: a peer
 * that finds `c=` in none of them does without ICE, and uses `c=` (RFC 8839).
 */
const ADDRESS_LINE = /^((?:c=[ \t]*|a=rtcp:[ \t]*\d+[ \t]+|o=.*[ \t])IN[ \t]+)IP[46]([ \t]+)([^\s/]+)/gim;

/** The body with `address` in place of each private one. Hold's 0.0.0.0 is not private, and stays. */
export function withMediaAddress(message: SipMessage, address: string): string {
  const type = isIPv6(address) ? 'IP6' : 'IP4';
  // `o=` changes even where `c=` does not, since it must be the same all through a call (RFC 3264 section 8).
  const replaced = (line: string, start: string, space: string, old: string) =>
    isPrivateAddress(unbracketed(old)) ? start + type + space + address : line;
  return editSdpParts(message.get('content-type'), message.body, (sdp) => sdp.replace(ADDRESS_LINE, replaced));
}

/** A private address to which the message asks for media to be sent, if there is one. */
export function privateMediaAddress(message: SipMessage): string | undefined {
  let found: string | undefined;
  editSdpParts(message.get('content-type'), message.body, (sdp) => {
    for (const [line, , , written = ''] of sdp.matchAll(ADDRESS_LINE)) {
      const address = unbracketed(written);
      if (!found && !/^o/i.test(line) && isPrivateAddress(address)) found = address;
    }
    return sdp;
  });
  return found;
}
