// Telephone numbers under RFC 8224 section 8.3.

import {
  type CountryCode,
  getCountryCallingCode,
  isSupportedCountry,
  parsePhoneNumberFromString,
} from 'libphonenumber-js';
import { BoundedMap } from '../../base/bounded-map.js';
import { copyString } from '../../sip/syntax.js';
import { isValidNumber } from './valid-number.js';

const PLAIN = /^\+?\d{1,32}$/;
const DIALLED = /^\+?[\d*#]{1,32}$/;
const NORTH_AMERICAN = /^1?[2-9]\d{9}$/;
/** Anything shorter is an extension or a service code, which has no international form. */
export const SHORTEST_PUBLIC_NUMBER = 7;

const MAX_REMEMBERED = 10_000;
const remembered = new BoundedMap<string, string>(MAX_REMEMBERED);

/** The number without visual separators, keeping a leading `+`. A letter is never dropped: that is no number. */
export function plainNumber(text: string): string | undefined {
  if (PLAIN.test(text)) return text;
  const bare = text.replace(/[-.() ]/g, '');
  return DIALLED.test(bare) && /\d/.test(bare) ? bare : undefined;
}

export function withoutPlus(number: string): string {
  return number.charCodeAt(0) === 43 ? number.slice(1) : number;
}

/** `+` and digits where the number is or can be made E.164, else its digits. Undefined if it is no number. */
export function canonicalNumber(text: string, country: string | undefined): string | undefined {
  const number = plainNumber(text);
  return number && internationalForm(number, country);
}

/** As `canonicalNumber`, for a number that is already plain. */
export function internationalForm(number: string, country: string | undefined): string {
  if (number.charCodeAt(0) === 43 || !country || number.length < SHORTEST_PUBLIC_NUMBER) return number;
  if ((country === 'US' || country === 'CA') && NORTH_AMERICAN.test(number)) return `+1${number.slice(-10)}`;
  if (!PLAIN.test(number) || !isSupportedCountry(country)) return number;
  const key = copyString(country + number);
  let form = remembered.get(key);
  if (form === undefined) {
    form = copyString(readNationalNumber(number, country));
    remembered.set(key, form);
  }
  return form;
}

function readNationalNumber(digits: string, country: CountryCode): string {
  const national = parsePhoneNumberFromString(digits, country);
  // Many carriers send E.164 without its plus sign. Digits that are not written as the country writes its own, as
  // without the 0 in Germany, are read that way first.
  const international = parsePhoneNumberFromString(`+${digits}`);
  const foreign = international?.isValid() && international.number === `+${digits}` ? international.number : undefined;
  const asWritten =
    national && isValidNumber(national.number) && national.formatNational().replace(/\D/g, '') === digits;
  if (foreign && !asWritten && isValidNumber(foreign)) return foreign;
  if (national?.isValid()) return national.number;
  if (foreign) return foreign;
  return national?.isPossible() && digits.length > SHORTEST_PUBLIC_NUMBER ? national.number : digits;
}

/** A local number with its `phone-context` (RFC 3966 section 5.1.5), where that agrees with `country`. */
export function numberInContext(local: string, context: string, country: string | undefined): string {
  if (!country || !isSupportedCountry(country)) return context + local;
  if (internationalForm(local, country).startsWith(context)) return local;
  // A PBX that ignores a foreign context would show these digits as a number of its own country.
  return context.startsWith(`+${getCountryCallingCode(country)}`) ? context + local : local;
}

/** A signed `tn` is E.164 without its plus (RFC 8224 section 8.3). Some signers write a national number all the same. */
export function claimedForm(number: string, country: string | undefined): string {
  const northAmerican = (country === 'US' || country === 'CA') && NORTH_AMERICAN.test(number);
  return !northAmerican && isValidNumber(`+${number}`) ? `+${number}` : internationalForm(number, country);
}
