// What the settings say of calls.

import type { Subnet } from '../../base/subnets.js';
import type { PortRange } from '../../media/rtp/ports.js';
import type { DigestCredentials } from '../../sip/digest.js';
import type { Target } from '../../sip/locator.js';

/** In place of a host of ours: the public address that a registrar sees. */
export const AUTO = 'auto';

export interface HostPort {
  /** An IPv6 address is in brackets. */
  host: string;
  port: number | undefined;
}

interface PeerOptions {
  /** Networks and host names. */
  sources: (Subnet | string)[];
  targets: Target[];
  advertise: HostPort | undefined;
  /** Inside the trust domain of RFC 3325: it gets asserted identities although the caller asked for privacy. */
  trusted: boolean;
  /** Between OPTIONS requests; 0 for none. */
  probeInterval: number;
}

export interface TrunkOptions extends PeerOptions {
  name: string;
  mode: 'b2bua' | 'redirect';
  domain: HostPort | undefined;
  credentials: DigestCredentials | undefined;
  register: { user: string; lifetime: number } | undefined;
  /** What the PBX puts before the numbers that it dials. */
  dialPrefix: string | undefined;
  /** Replaces private addresses in SDP that goes to this trunk. An address, a host name or `auto`. */
  mediaAddress: string | undefined;
  /** Outbound numbers are written with + and their country code. */
  e164: boolean;
  numbers: { has(number: string): boolean };
  /** User names under which the carrier knows us. */
  accounts: readonly string[];
  /** The name of the trunk that takes outbound calls while this one is down or says 503. */
  fallback: string | undefined;
}

export interface PbxOptions extends PeerOptions {
  /** Other targets, by lower-case called domain. */
  domains: Map<string, Target[]>;
  /** `advertise` is the top-level one, not one that was chosen for the PBX. */
  inheritsAdvertise: boolean;
}

/** Times are milliseconds. */
export interface ChallengeOptions {
  /** Undefined for a random one. */
  digit: string | undefined;
  tries: number;
  wait: number;
  max: number;
  ports: PortRange;
  address: string | undefined;
}

/** Times are milliseconds. */
export interface B2buaOptions {
  trunks: TrunkOptions[];
  pbx: PbxOptions;
  /** Outbound calls leave by the trunk that has the caller's number. */
  byCaller: boolean;
  failoverAfter: number;
  country: string | undefined;
  emergencyNumbers: Set<string>;
  reportCode: string | undefined;
  maxCalls: number;
  maxLag: number;
  longestCall: number;
  longestRing: number;
  failClosed: boolean;
  challenge: ChallengeOptions;
}
