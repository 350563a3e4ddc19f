// The UDP ports of `challenge.ports`. One is open only while a call uses it.
import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { codeOf } from '../../base/input-error.js';

export interface Endpoint {
  address: string;
  port: number;
}

/** A port for RTP, and the next one for RTCP. */
export interface MediaSocket {
  readonly port: number;
  onPacket: ((bytes: Buffer, source: Endpoint) => void) | undefined;
  onControl: ((bytes: Buffer, source: Endpoint) => void) | undefined;
  onClose: (() => void) | undefined;
  send(bytes: Buffer, to: Endpoint): void;
  sendControl(bytes: Buffer, to: Endpoint): void;
  close(): void;
}

export interface PortRange {
  first: number;
  last: number;
}

export interface MediaPorts {
  /** A socket at one of this machine's addresses, or undefined if no port is free. */
  open(address: string, range: PortRange): Promise<MediaSocket | undefined>;
}

/** RTP takes the even ports, since the far end sends RTCP to the next one (RFC 3550 section 11). */
export function portsIn({ first, last }: PortRange): number {
  return Math.floor(last / 2) - Math.ceil(first / 2) + 1;
}

export class PortPool implements MediaPorts {
  private readonly taken = new Set<number>();
  /** Ports are used in turn, so that one call's late packets do not reach the next. */
  private turn = 0;

  async open(address: string, range: PortRange): Promise<MediaSocket | undefined> {
    const count = portsIn(range);
    for (let tried = 0; tried < count; tried++) {
      const port = 2 * (Math.ceil(range.first / 2) + (this.turn++ % count));
      if (this.taken.has(port)) continue;
      this.taken.add(port);
      try {
        const rtp = await bind(address, port);
        // Without a port of their own, reports still go out.
        const rtcp = port < range.last ? await bind(address, port + 1).catch(() => undefined) : undefined;
        return mediaSocket(port, rtp, rtcp, () => this.taken.delete(port));
      } catch (error) {
        this.taken.delete(port);
        if (codeOf(error) !== 'EADDRINUSE') return undefined;
      }
    }
    return undefined;
  }
}

function mediaSocket(port: number, rtp: Socket, rtcp: Socket | undefined, free: () => void): MediaSocket {
  let open = true;
  // A packet that cannot be sent is one that was lost.
  const sendBy = (socket: Socket) => (bytes: Buffer, to: Endpoint) =>
    open && socket.send(bytes, to.port, to.address, () => {});
  const media: MediaSocket = {
    port,
    onPacket: undefined,
    onControl: undefined,
    onClose: undefined,
    send: sendBy(rtp),
    sendControl: sendBy(rtcp ?? rtp),
    close() {
      if (!open) return;
      open = false;
      rtp.close();
      rtcp?.close();
      free();
      media.onClose?.();
    },
  };
  rtp.on('message', (bytes, source) => media.onPacket?.(bytes, source));
  rtcp?.on('message', (bytes, source) => media.onControl?.(bytes, source));
  return media;
}

function bind(address: string, port: number): Promise<Socket> {
  const socket = createSocket(isIPv6(address) ? { type: 'udp6', ipv6Only: true } : { type: 'udp4' });
  return new Promise((resolve, reject) => {
    const failed = (error: Error) => socket.close(() => reject(error));
    socket.once('error', failed);
    socket.bind(port, address, () => resolve(socket.off('error', failed).on('error', () => {})));
  });
}
