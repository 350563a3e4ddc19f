import { type CountryCode, getCountryCallingCode, Metadata, parsePhoneNumberFromString } from 'libphonenumber-js';
import type { ListEntry } from './number-set.js';

const NORTH_AMERICAN = /^1?[2-9]\d{9}$/;
const HEAD = 4;

/** Which digits can follow a `+`, by their length. Numbers that begin alike share libphonenumber's answer. */
export class WholeNumbers {
  private readonly known = new Map<number, boolean>();

  has(digits: string): boolean {
    if (digits[0] === '0') return false;
    if (digits[0] === '1') return digits.length === 11;
    const key = Number(digits.slice(0, HEAD)) * 32 + digits.length;
    let whole = this.known.get(key);
    if (whole === undefined) {
      const parsed = parsePhoneNumberFromString(`+${digits}`);
      whole = parsed?.number === `+${digits}` && parsed.isPossible();
      this.known.set(key, whole);
    }
    return whole;
  }
}

/** Reads digits without a `+` as they are dialled in one country. */
export class DiallingPlan {
  private readonly code: string;
  private readonly exit: RegExp;
  private readonly trunk: string | undefined;
  /** For a length and the first digits, what those digits become in E.164; null if nothing. */
  private readonly heads = new Map<string, string | null>();

  constructor(private readonly country: string) {
    const metadata = new Metadata();
    metadata.selectNumberingPlan(country as CountryCode);
    const plan = metadata.numberingPlan as unknown as { IDDPrefix(): string; nationalPrefix(): string | 0 | undefined };
    this.code = getCountryCallingCode(country as CountryCode);
    this.exit = new RegExp(`^(?:${plan.IDDPrefix()})`);
    this.trunk = plan.nationalPrefix() || undefined;
  }

  /** Undefined if no number is dialled like this. */
  number(typed: string): ListEntry | undefined {
    if (this.code === '1' && NORTH_AMERICAN.test(typed)) return { kind: 'number', digits: `1${typed.slice(-10)}` };
    const digits = this.international(typed);
    if (digits === undefined) return undefined;
    // The digits may also be E.164 without its plus, which never begins with 0.
    return typed[0] === '0' && typed.length > 7 ? { kind: 'number', digits } : { kind: 'number', digits, typed };
  }

  /** libphonenumber reads whole numbers only. */
  prefix(typed: string): string {
    const { code, exit, trunk } = this;
    if (typed === '' || exit.test(typed)) return typed.replace(exit, '');
    if (trunk && typed.startsWith(trunk)) return code + typed.slice(trunk.length);
    // Where national numbers begin with a trunk prefix, digits without one begin with a country code.
    return trunk && code !== '1' ? typed : code + typed;
  }

  /** libphonenumber is too slow to ask a million times, so numbers that begin alike share its answer. */
  private international(typed: string): string | undefined {
    const cut = HEAD + (this.exit.exec(typed)?.[0].length ?? Number(typed[0] === '0'));
    const key = `${typed.length} ${typed.slice(0, cut)}`;
    const tail = typed.slice(cut);
    const head = this.heads.get(key);
    if (head !== undefined) return head === null ? undefined : head + tail;
    const parsed = parsePhoneNumberFromString(typed, this.country as CountryCode);
    const digits = parsed?.isPossible() ? parsed.number.slice(1) : undefined;
    if (digits === undefined) this.heads.set(key, null);
    else if (digits.endsWith(tail)) this.heads.set(key, digits.slice(0, digits.length - tail.length));
    return digits;
  }
}
