import { withoutPlus } from './numbers.js';
import { isValidNumber } from './valid-number.js';

const FEWEST_LAST_DIGITS = 3;

/** The numbers that are ours on a trunk. Both arguments hold E.164 digits, without the plus. */
export class OwnNumbers {
  private readonly numbers: Set<string>;

  constructor(
    numbers: readonly string[] = [],
    private readonly prefixes: readonly string[] = [],
  ) {
    this.numbers = new Set(numbers);
  }

  get empty(): boolean {
    return this.numbers.size === 0 && this.prefixes.length === 0;
  }

  has(number: string): boolean {
    const digits = withoutPlus(number);
    return this.numbers.has(digits) || this.prefixes.some((prefix) => digits.startsWith(prefix));
  }

  /** The one number of ours that ends in these digits, for a trunk that delivers no more. */
  endingIn(digits: string): string | undefined {
    if (digits.length < FEWEST_LAST_DIGITS || !/^\d+$/.test(digits)) return undefined;
    const found = new Set<string>();
    for (const number of this.numbers) if (number.endsWith(digits)) found.add(`+${number}`);
    for (const prefix of this.prefixes) {
      for (let cut = prefix.length; cut > 0 && prefix.length - cut <= digits.length; cut--) {
        const number = `+${prefix.slice(0, cut)}${digits}`;
        if (digits.startsWith(prefix.slice(cut)) && isValidNumber(number)) found.add(number);
      }
    }
    return found.size === 1 ? [...found][0] : undefined;
  }
}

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
