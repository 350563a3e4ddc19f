export type Transport = 'udp' | 'tcp' | 'tls';

/** The far end of one hop, as plain data. */
export interface Hop {
  readonly transport: Transport;
  /** An IP address, never a name: nothing is looked up on the way out. */
  readonly address: string;
  readonly port: number;
  /** The listener that the peer talks to, so that our messages leave by it. */
  readonly listener?: string | undefined;
  /** Where the peer listens, in case its connection from `port` is gone. */
  readonly redialPort?: number | undefined;
  /** The name that its TLS certificate must hold. */
  readonly serverName?: string | undefined;
}

/** Where a peer can reach us. */
export interface LocalAddress {
  readonly transport: Transport;
  /** An IPv6 address is in brackets. */
  readonly host: string;
  readonly port: number;
}

/** A message that the peer must answer. While it has not, the network may send it again by a new connection. */
export interface PendingSend {
  readonly unanswered: boolean;
  /** Called later, never from within `send`. */
  undeliverable(cause: string): void;
}

/** A keep-alive (RFC 5626 section 3.5.1). */
export const PING = '\r\n\r\n';
/** What IPv4 leaves of 64 KB for a datagram's content. */
export const LARGEST_DATAGRAM = 65_507;

export interface SipNetwork {
  send(hop: Hop, wire: string, delivery?: PendingSend): void;
  localAddress(hop: Hop): LocalAddress;
  /** Whether the address is on a network that this machine is attached to, loopback included. */
  isOnOwnNetwork(address: string): boolean;
}

export function defaultPort(transport: Transport): number {
  return transport === 'tls' ? 5061 : 5060;
}

export function bracketed(address: string): string {
  return address.includes(':') ? `[${address}]` : address;
}

export function unbracketed(host: string): string {
  return host.charCodeAt(0) === 91 ? host.slice(1, -1) : host;
}

export function describeHop({ transport, address, port }: Hop): string {
  return `${transport}://${bracketed(address)}:${port}`;
}

export function isLoopback(address: string): boolean {
  return address.startsWith('127.') || address === '::1';
}
