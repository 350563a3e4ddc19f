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

export interface Network {
  /** `onError` is called later, never from within `send`. */
  send(hop: Hop, wire: string, onError?: (cause: string) => void): void;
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
