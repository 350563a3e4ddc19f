// The full metadata knows which area codes and exchanges exist; the default set knows little more than lengths.

import { type CountryCode, isValidPhoneNumber } from 'libphonenumber-js/max';
import { BoundedMap } from '../../base/bounded-map.js';
import { copyString } from '../../sip/syntax.js';

const MOST_REMEMBERED = 20_000;
const remembered = new BoundedMap<string, boolean>(MOST_REMEMBERED);

/** True for a number that no numbering plan has. A caller that is no number, or that cannot be judged, is not one. */
export function isInvalidNumber(caller: string, country: string | undefined): boolean {
  if (!/^\+?\d+$/.test(caller)) return false;
  if (caller.length > 20) return true;
  if (caller.startsWith('+')) return !isValid(caller, undefined);
  // Some carriers send international numbers without the plus.
  return country !== undefined && !isValid(caller, country) && !isValid(`+${caller}`, undefined);
}

/** Whether a numbering plan has this number, which is written with its plus. */
export function isValidNumber(number: string): boolean {
  return /^\+\d{1,16}$/.test(number) && isValid(number, undefined);
}

function isValid(number: string, country: string | undefined): boolean {
  const key = country ? country + number : number;
  let valid = remembered.get(key);
  if (valid === undefined) {
    valid = isValidPhoneNumber(number, country as CountryCode | undefined);
    remembered.set(copyString(key), valid);
  }
  return valid;
}
