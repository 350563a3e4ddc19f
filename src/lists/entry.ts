// Reads one number or prefix as people type it, or as a spreadsheet saves it.
import { printable } from '../base/text.js';
import { SHORTEST_PUBLIC_NUMBER } from '../identity/parties/numbers.js';
import { DiallingPlan, WholeNumbers } from './dialling-plan.js';
import type { ListEntry } from './number-set.js';

export interface EntryFault {
  fault: string;
}

const PLAIN = /^\+?\d{1,15}$/;
/** The usual forms, which need no tidying. */
const CLEAN = /^\+?\d{1,15}$|^\(\d{3}\) \d{3}-\d{4}$/;
const PUNCTUATED = /^(?:\(? ?(\+) ?)?([\d ()./-]*?) ?(\*)?$/;
const URI = /^sips?:[^\s@]+@[^\s@]+$/i;
const DATE = /^(?:\d{4}([-./])\d\d?\1\d\d?|\d\d?([-./])\d\d?\2(?:\d\d|(?:19|20)\d\d))$/;
/** Rounded to 1.20255E+10, worked out as a subtraction, or refused as a formula. */
const DAMAGED = /^(?:[+-]?[\d.,]+E[+-]?\d+|-\d+|#(?:NAME\?|VALUE!|REF!|NUM!|ERROR!|N\/A))$/i;
const LONGEST_TEXT = 200;
/** An international access code, then E.164. */
const LONGEST_NUMBER = 19;
const LONGEST_COUNTRY_CODE = 3;

const NOT_WHOLE = 'is no whole E.164 number; only the very same digits will match, and a prefix ends in *';

export const quoted = (text: string) => `"${printable(text.length > 60 ? `${text.slice(0, 60)}...` : text)}"`;

/** Without what comes along when a number is copied, exported or guarded against spreadsheets. */
export function tidy(cell: string): string {
  if (CLEAN.test(cell)) return cell;
  let text = cell.slice(0, LONGEST_TEXT + 1);
  if (/[^ -~]/.test(text)) {
    text = text.normalize('NFKC').replace(/\p{Cf}/gu, '');
    // Some releases of Node decode Windows-1252 as Latin-1, which has controls where the dashes are.
    text = text.replace(/[\p{Pd}\u2212\x96\x97]/gu, '-').replace(/\s/g, ' ');
  }
  text = text.trim();
  if (!/[#"':,]|\/\/|\.0+$|\(0\)/.test(text)) return text;
  return text
    .replace(/ (?:#|\/\/).*/, '')
    .trim()
    .replace(/^=?"(.*)"$|^'(.*?)'?$/, '$1$2')
    .replace(/^tel:|^sips?:(\+?\d+)@.*/i, '$1')
    .replace(/^(\+?\d{3,})[.,]00?$/, '$1')
    .replace(/^\+?\d{1,3}(?:,\d{3}){3,}$/, (grouped) => grouped.replaceAll(',', ''))
    .replace(/^((?:\+|00)\d{1,3}) ?\(0\)/, '$1');
}

export function isDamaged(text: string): boolean {
  return DAMAGED.test(text);
}

/** How much a tidied cell looks like a telephone number: `short` may as well be a count or an id. */
export function likeness(text: string): 'full' | 'short' | undefined {
  if (URI.test(text) || (isDamaged(text) && !text.startsWith('-'))) return 'full';
  const parts = partsOf(text);
  if (!parts?.digits) return undefined;
  const isCompactDate = /^20\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])$/.test(text);
  return parts.prefix || (parts.digits.length >= 7 && !isCompactDate) ? 'full' : 'short';
}

function partsOf(text: string): { plus: boolean; digits: string; prefix: boolean } | undefined {
  if (PLAIN.test(text)) {
    const plus = text.charCodeAt(0) === 43;
    return { plus, digits: plus ? text.slice(1) : text, prefix: false };
  }
  const match = text.length <= LONGEST_TEXT ? PUNCTUATED.exec(text) : null;
  if (!match || /^-|^\d{5,}\.\d\d?$/.test(text) || DATE.test(text)) return undefined;
  return { plus: match[1] !== undefined, digits: (match[2] ?? '').replace(/\D/g, ''), prefix: match[3] !== undefined };
}

/** The text that reads as this entry. */
export function writtenForm(entry: ListEntry): string {
  if (entry.kind === 'uri') return entry.uri;
  if (entry.kind === 'prefix')
    return entry.digits === entry.local && entry.local !== '' ? `+${entry.digits}*` : `${entry.local}*`;
  const isLocal = entry.partial || (!entry.plus && entry.digits.length < SHORTEST_PUBLIC_NUMBER);
  return entry.typed ?? (isLocal ? entry.digits : `+${entry.digits}`);
}

/** Without port and parameters, as a call's parties are. */
const bareUri = (uri: string) => uri.toLowerCase().replace(/(@(?:\[[^\]]*\]|[^[:;?]+))[:;?].*/, '$1');

/** Brings entries into the form that calls have, reading those without `+` as they are dialled in `country`. */
export class EntryReader {
  private readonly plan: DiallingPlan | undefined;
  private readonly whole = new WholeNumbers();
  private readonly whyPartial: string;

  constructor(readonly country: string | undefined) {
    this.plan = country === undefined ? undefined : new DiallingPlan(country);
    const cause = country ? `cannot be made E.164 in ${country}` : 'lacks a +, and "country" is not set';
    this.whyPartial = `${cause}; only the very same digits will match`;
  }

  /** Why an entry that reads well may yet match no call. */
  doubtAbout(entry: ListEntry): string | undefined {
    if (entry.kind !== 'number') return undefined;
    if (entry.partial) return this.whyPartial;
    return entry.plus && !this.whole.has(entry.digits) ? NOT_WHOLE : undefined;
  }

  /** For whoever adds an entry: what it will match, where that is seldom what was meant. */
  cautionAbout(entry: ListEntry): string | undefined {
    const doubt = this.doubtAbout(entry);
    if (doubt || entry.kind === 'uri') return doubt;
    if (entry.kind === 'prefix') {
      return entry.digits.length > LONGEST_COUNTRY_CODE
        ? undefined
        : `matches every number that begins with +${entry.digits}`;
    }
    const { digits, partial } = entry;
    if (digits.length < SHORTEST_PUBLIC_NUMBER) {
      return `matches only a caller whose whole number is ${digits}; for all that begin so, write ${digits}*`;
    }
    const foreign = partial === false && (this.plan !== undefined || !this.whole.has(digits));
    return foreign
      ? `is how ${digits} is read, as that is no national number; only a caller with that country code will match`
      : undefined;
  }

  read(cell: string): ListEntry | EntryFault {
    const text = tidy(cell);
    const parts = partsOf(text);
    if (!parts || !(parts.digits || parts.prefix)) {
      if (URI.test(text) && text.length <= LONGEST_TEXT) return { kind: 'uri', uri: bareUri(text) };
      const fault = isDamaged(text)
        ? 'is what a spreadsheet has left of a number; format the column as text and enter the number again'
        : 'is not a number, or a prefix ending in *';
      return { fault: `${quoted(cell.trim())} ${fault}` };
    }
    const { plus, digits, prefix } = parts;
    if (digits.length > (prefix ? 14 : plus ? 16 : LONGEST_NUMBER)) {
      return { fault: `${quoted(cell.trim())} is too long for one number; for a range, use a prefix ending in *` };
    }
    if (prefix) return { kind: 'prefix', digits: plus ? digits : (this.plan?.prefix(digits) ?? digits), local: digits };
    if (plus || digits.length < SHORTEST_PUBLIC_NUMBER) return { kind: 'number', digits, plus };
    return this.plan?.number(digits) ?? { kind: 'number', digits, partial: digits.length <= 10 || digits[0] === '0' };
  }
}
