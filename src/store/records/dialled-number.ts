// The number that an outbound call reached, from the digits that somebody dialled.
import { isValidNumber } from '../../identity/parties/valid-number.js';
import { partyIn } from './cells.js';
import type { RecordSite } from './layout.js';

const OUTSIDE_LINE = /^[980]\d{8,}$/;

/** `sent` is what the PBX gave to the trunk, where the row has that. Undefined unless a numbering plan has the number. */
export function dialledNumber(dialled: string, sent: string | undefined, site: RecordSite): string | undefined {
  const valid = (digits: string) => {
    const number = partyIn(digits, site);
    return number && isValidNumber(number) ? number : undefined;
  };
  const onTrunk = sent && valid(sent);
  if (onTrunk) return onTrunk;
  // Without a country, nothing can be checked.
  if (!site.country && sent && sent.length >= 10 && dialled.endsWith(sent)) return partyIn(sent, site);
  const whole = valid(dialled);
  // 9 and 1 303 555 0142 is also a number in India, but nobody dials abroad without a prefix.
  if (!OUTSIDE_LINE.test(dialled) || (whole && whole !== `+${dialled}`)) return whole;
  return valid(dialled.slice(1)) ?? whole;
}
