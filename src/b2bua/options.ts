import type { ChallengeOptions } from './challenge/options.js';
import type { PbxOptions, TrunkOptions } from './peers/options.js';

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
