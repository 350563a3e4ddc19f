import type { NumberScope } from '../credential.js';
import { decode, type Element, inside, itemsOf, Malformed, numberOf, TAG, tagged } from './der.js';

export type TnAuthList = { ok: true; scope: NumberScope } | { ok: false; detail: string };
type Range = NumberScope['ranges'][number];

/** RFC 8226 section 9, whose tags are explicit. */
export function readTnAuthList(der: Buffer): TnAuthList {
  const scope: NumberScope = { spcs: [], ranges: [] };
  try {
    for (const entry of tagged(decode(der), TAG.sequence)) {
      if (entry.tag === 0xa0) scope.spcs.push(textOf(inside(entry), /^[\x20-\x7e]{1,64}$/, 'a provider code'));
      else if (entry.tag === 0xa1) scope.ranges.push(rangeOf(inside(entry)));
      else if (entry.tag === 0xa2) scope.ranges.push({ start: telephoneNumber(inside(entry)), count: 1 });
      else throw new Malformed(`an entry has the tag 0x${entry.tag.toString(16)}`);
    }
  } catch (error) {
    if (error instanceof Malformed) return { ok: false, detail: error.message };
    throw error;
  }
  return scope.spcs.length + scope.ranges.length > 0 ? { ok: true, scope } : { ok: false, detail: 'it is empty' };
}

function textOf(value: Element | undefined, form: RegExp, what: string): string {
  const text = tagged(value, TAG.ia5).text();
  if (!form.test(text)) throw new Malformed(`${what} has a length or a character that is not allowed`);
  return text;
}

const telephoneNumber = (value: Element | undefined) => textOf(value, /^[0-9#*]{1,15}$/, 'a number');

function rangeOf(value: Element): Range {
  const [first, size] = itemsOf(value);
  const start = telephoneNumber(first);
  const count = numberOf(size);
  // Also false for a start with * or #, which cannot be counted from.
  if (count >= 2 && Number(start) + count <= 10 ** start.length) return { start, count };
  throw new Malformed(`${count} numbers from ${start} are not a range`);
}

/** The first entry of a delegate's list that its parent's does not encompass (RFC 9060 section 4), if any. */
export function firstOutside(child: NumberScope, parent: NumberScope): string | undefined {
  const codes = new Set(parent.spcs);
  const code = child.spcs.find((spc) => !codes.has(spc));
  if (code !== undefined) return `the provider code ${code}`;
  // Section 4.1: a provider may delegate any number, since no certificate says which ones its code stands for.
  if (codes.size > 0) return undefined;

  const starts = new Set(parent.ranges.map(({ start }) => start));
  const spans = joined(parent.ranges);
  const outside = child.ranges.find((range) => {
    const span = spanOf(range);
    return span ? !within(spans, span) : !starts.has(range.start);
  });
  if (!outside) return undefined;
  return outside.count === 1 ? `the number ${outside.start}` : `${outside.count} numbers from ${outside.start}`;
}

interface Span {
  from: number;
  to: number;
}

// A leading 1 keeps numbers of different lengths apart; 16 digits that begin with 1 are still exact.
function spanOf({ start, count }: Range): Span | undefined {
  const from = Number(`1${start}`);
  return Number.isNaN(from) ? undefined : { from, to: from + count };
}

function joined(ranges: Range[]): Span[] {
  const spans: Span[] = [];
  for (const span of ranges.flatMap((range) => spanOf(range) ?? []).sort((a, b) => a.from - b.from)) {
    const last = spans.at(-1);
    if (last && span.from <= last.to) last.to = Math.max(last.to, span.to);
    else spans.push(span);
  }
  return spans;
}

function within(spans: Span[], { from, to }: Span): boolean {
  let low = 0;
  for (let high = spans.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((spans[middle] as Span).from <= from) low = middle + 1;
    else high = middle;
  }
  return to <= (spans[low - 1]?.to ?? 0);
}
