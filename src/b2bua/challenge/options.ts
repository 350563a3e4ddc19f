import type { PortRange } from '../../media/rtp/ports.js';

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
