import { OwnNumbers } from './own-numbers.js';

/** How to read the calls of one trunk. */
export interface TrunkProfile {
  callerFrom: 'p-asserted-identity' | 'from';
  numbers: OwnNumbers;
  /** User names under which the carrier knows us, and may address each call. */
  accounts: readonly string[];
  /** Keys of the headers in which this carrier writes its own verdict. */
  carrierVerdict: readonly string[];
}

export const PLAIN_TRUNK: TrunkProfile = {
  callerFrom: 'p-asserted-identity',
  numbers: new OwnNumbers(),
  accounts: [],
  carrierVerdict: [],
};
