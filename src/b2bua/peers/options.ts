// What the settings say of calls.

import type { Subnet } from '../../base/subnets.js';
import type { PortRange } from '../../media/rtp/ports.js';
import type { DigestCredentials } from '../../sip/digest.js';
import type { Target } from '../../sip/locator.js';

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
}

export interface TrunkOptions extends PeerOptions {
  name: string;
  mode: 'b2bua' | 'redirect';
  domain: HostPort | undefined;
  credentials: DigestCredentials | undefined;
  register: { user: string; lifetime: number } | undefined;
  /** What the PBX puts before the numbers that it dials. */
  dialPrefix: string | undefined;
  /** Replaces private addresses in SDP that goes to this trunk. */
  mediaAddress: string | undefined;
  /** Outbound numbers are written with + and their country code. */
  e164: boolean;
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
  /** 0 turns probing off. */
  probeInterval: number;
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
