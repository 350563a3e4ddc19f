// The numbers in one cell or line of a list, without what people write around them.
import { type EntryFault, type EntryReader, isDamaged, likeness, quoted, tidy } from './entry.js';
import type { ListEntry } from './number-set.js';

/** Google puts this between the numbers of one kind. */
const SEVERAL = ':::';
const LONGEST_CELL = 400;
/** Wildcards of other products: 1900xxxxxxx, _1900NXXXXXX, 1900%, *5550100. */
const MASK = /^[_^*%]\+?\d{3}|^\d[\d-]*([*%?]|[xnz]{2})/i;
const DATES = /\b(\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d{4}(?!\d)|\d\d?:\d\d)/g;
const EXTENSION = /^(.*?\d)(,? ?\(?(?:x|extn?\.?|extension)[ :=]{0,2}\d{1,6}\)?|;ext=\d+|,,[\d,#*]+)(?: \D*)?$/i;
const COUNTER = /^\s*([1-9]\d{0,6})[.):]\s+(\S.*)$/;
/** Only the whole list tells this from a country code. */
const BARE_COUNTER = /^\s*\(?([1-9]\d{0,6})(?:[.):]\s*|\s*[-–]\s+|\s+)(\S.*)$/;
const BULLET = /^[-*•] +(?=\S)/;
const NAME_FIRST = /^(["']?\p{L}.*?)(: ?| [-=] | ?<| )([+(]{0,2}\d[\d ()./-]*\*?)>?(?: \(?\p{L}\D*)?$/u;
/** Forms whose first digits cannot be the end of a name such as "Route 66". */
const STARTS_CLEARLY = /^[+(0]|^\S+$|^(1[ -])?\(?\d{3}\)?[ .-]\d{3}[ .-]\d{4}$/;

const digitsIn = (text: string) => text.replace(/\D/g, '').length;

/** Ten digits or more in one run, dates and times aside. */
export function holdsNumber(text: string): boolean {
  return /\d(?:[ ().-]{0,2}\d){9}/.test(text.replace(DATES, '_'));
}

/** Meant as a telephone number, whether or not it reads as one. */
export function resemblesNumber(cell: string): boolean {
  const text = cell.trim();
  return holdsNumber(text) || MASK.test(text) || /^(\+ ?\d|\(?\d{3}\)?[ .-]?\d{3}|1-\d{3}-|-\d+$)/.test(text);
}

/** Empty, or words such as "unknown": there is no number here that could be lost. */
export function lacksNumber(cell: string): boolean {
  const text = tidy(cell);
  return !/[\p{Nd}@*]|^sips?:|^##/iu.test(text) && !isDamaged(text) && !holdsNumber(cell);
}

/** An address book also holds what its owner dials, such as *86. Nobody calls from there. */
export const isServiceCode = (cell: string) => /^[*#]{1,2}\d{2,3}#?$/.test(cell.trim());

/** In plain text a note may follow a whole number after a space, unless it could be more of the number. */
function withoutNote(cell: string): string {
  const [, number, note = ''] =
    /^([+(]*\d(?:[\d ().-]{8,30}?|[\d ().-]{0,30}\*))[ \t]+(?:[-–] )?(\(?\p{L}.*)$/u.exec(cell.trim()) ?? [];
  const whole = number !== undefined && (number.endsWith('*') || digitsIn(number) >= 10);
  return whole && !/^(x|ext\w*|to|through|thru|or|and)(\b|\d)/i.test(note) && !holdsNumber(note) ? number : cell;
}

/** A call shows the main number. The x of 2025550x00 is a wildcard, and stays. */
function withoutExtension(cell: string): string {
  const [, number, rest = ''] = (cell.length <= LONGEST_CELL && EXTENSION.exec(tidy(cell))) || [];
  return number !== undefined && digitsIn(number) >= (/^x/i.test(rest) ? 10 : 7) ? number : cell;
}

/** The 202 of "202. 555. 0101" is no counter. */
function withoutCounter(cell: string, numbered: boolean): string {
  const match = COUNTER.exec(cell) ?? (numbered ? BARE_COUNTER.exec(cell) : null);
  if (!match) return cell;
  const [, counter = '', rest = ''] = match;
  const small = counter.length <= 2 && COUNTER.test(cell) && !/\d[.)] /.test(rest);
  return small || digitsIn(rest) >= 9 || /^[+\p{L}]|\*$/u.test(rest) ? rest : cell;
}

/** Whether lines such as "2 202-555-0101" count upward. No country code or trunk prefix is a lone 2 to 6. */
export function isNumbered(cells: string[]): boolean {
  const counters = cells.flatMap((cell) => {
    const [, counter, rest = ''] = BARE_COUNTER.exec(cell) ?? [];
    return digitsIn(rest) >= 10 ? [Number(counter)] : [];
  });
  const rising = counters.every((counter, index) => counter > (counters[index - 1] ?? 0));
  return counters.length > 1 && rising && counters.some((counter) => counter >= 2 && counter <= 6);
}

/** The number after a name, or why the two cannot be told apart. */
function afterName(cell: string): string | EntryFault {
  const text = tidy(cell).replace(BULLET, '');
  const [, name, gap, number] = NAME_FIRST.exec(withoutExtension(text)) ?? [];
  if (name === undefined || number === undefined)
    return BULLET.test(tidy(cell)) && likeness(text) !== 'short' ? text : cell;
  const whole = number.startsWith('+') || digitsIn(number.replace(DATES, '')) >= 9;
  // "Calls to 202-555-0199" is a title, and its number is ours.
  const isTitle = /\b(for|to|of|on|by|or|and)$/i.test(name);
  if (!whole || isTitle || (digitsIn(name) > 4 && gap?.trim() !== '<')) return cell;
  if (gap !== ' ' || STARTS_CLEARLY.test(number.trim())) return number;
  return { fault: `${quoted(cell.trim())} does not show where the name ends; put a colon before the number` };
}

/** How much a cell looks like a telephone number once all that may follow one is set aside. */
export function kindOf(cell: string): ReturnType<typeof likeness> {
  return plainKindOf(withoutNote(withoutCounter(cell, false)));
}

/** The same where a note does not count, since it could be the next cell under another delimiter. */
export function plainKindOf(cell: string): ReturnType<typeof likeness> {
  return likeness(tidy(withoutExtension(cell.split(SEVERAL, 1)[0] ?? '')));
}

/** The same where a name or a bullet may come first. */
export function namedKindOf(cell: string): ReturnType<typeof likeness> {
  const number = afterName(withoutCounter(cell, false));
  return typeof number === 'string' ? kindOf(number) : 'full';
}

/** Every entry of a cell; none if it lacks a number. */
export function readCell(cell: string, reader: EntryReader, numbered = false): ListEntry[] | EntryFault {
  const text = withoutCounter(cell, numbered);
  const plain = reader.read(text);
  if (!('fault' in plain)) return plain.kind === 'prefix' && plain.local === '' ? matchesAll(cell) : [plain];

  const entries: ListEntry[] = [];
  for (const part of text.split(SEVERAL)) {
    if (lacksNumber(part)) continue;
    const number = part.length > LONGEST_CELL ? part : afterName(part);
    if (typeof number !== 'string') return number;
    const entry = reader.read(withoutNote(withoutExtension(number)));
    if ('fault' in entry) return entry;
    if (entry.kind === 'prefix' && entry.local === '') return matchesAll(part);
    entries.push(entry);
  }
  return entries;
}

const matchesAll = (cell: string) => ({ fault: `${quoted(cell)} would match every number` });
