import type { Network } from '../../base/networks.js';
import type { Credentials } from '../../sip/digest.js';
import type { Target } from '../../sip/locator.js';

export interface HostPort {
  /** An IPv6 address is in brackets. */
  host: string;
  port: number | undefined;
}

interface PartyOptions {
  /** Networks and host names. */
  sources: (Network | string)[];
  targets: Target[];
  advertise: HostPort | undefined;
  /** Inside the trust domain of RFC 3325: it gets asserted identities although the caller asked for privacy. */
  trusted: boolean;
}

export interface TrunkOptions extends PartyOptions {
  name: string;
  mode: 'b2bua' | 'redirect';
  domain: HostPort | undefined;
  credentials: Credentials | undefined;
  register: { user: string; lifetime: number } | undefined;
  /** What the PBX puts before the numbers that it dials. */
  dialPrefix: string | undefined;
  /** Replaces private addresses in SDP that goes to this trunk. */
  mediaAddress: string | undefined;
  /** Outbound numbers are written with + and their country code. */
  e164: boolean;
}

export interface PbxOptions extends PartyOptions {
  /** Other targets, by lower-case called domain. */
  domains: Map<string, Target[]>;
  /** `advertise` is the top-level one, not one that was chosen for the PBX. */
  inheritsAdvertise: boolean;
}
