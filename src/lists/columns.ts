// Chooses the columns of a table that hold callers' numbers.
import type { EntryFault } from './entry.js';
import { isSurelyPhone, type Role, tierOf, wordsOf } from './headers.js';

/** A column, as the first rows show it. */
export interface Column {
  index: number;
  /** Empty without a header. */
  name: string;
  role: Role;
  /** It is mostly whole numbers; in a list with no such column, mostly short ones. */
  candidate: boolean;
  /** The most that any of its cells holds. `none` includes words such as "anonymous". */
  holds: 'full' | 'short' | 'text' | 'none';
}

const COUNTERS = /\b(id|row|line|index|count|calls|total|year)$/i;

const having = (columns: Column[], ...roles: Role[]) => columns.filter(({ role }) => roles.includes(role));

/** The main column comes first. None, if nothing speaks for any. `whole`: the candidates hold whole numbers. */
export function chooseColumns(columns: Column[], whole: boolean): Column[] | EntryFault {
  const main = whole ? amongWhole(columns) : amongShort(columns);
  if ('fault' in main || !main[0] || having(main, 'caller', 'source', 'called').length > 0) return main;
  const further = columns.filter(
    ({ role, holds, candidate }) => role === 'phone' || (role === 'maybe' && (candidate || holds === 'none')),
  );
  // A lone word above other columns is a title.
  return columns.filter(({ name }) => name).length > 1 ? [...new Set([...main, ...further])] : main;
}

function amongWhole(columns: Column[]): Column[] | EntryFault {
  const candidates = columns.filter(({ candidate }) => candidate);
  const exact = candidates.filter(({ name }) => tierOf(name) === 0);
  if (exact.length > 0) return theOnly(exact);

  const phones = having(candidates, 'phone');
  const strangers = having(candidates, undefined).filter(({ name }) => tierOf(name) === 1);
  const rivals = [...having(candidates, 'caller'), ...strangers];
  if (phones.length > 0) return rivals.length > 0 ? theOnly([...phones, ...rivals]) : phones.slice(0, 1);

  const callers = callersOf(columns);
  const [caller] = callers;
  const named = caller?.role === 'caller' ? strangers : having(candidates, undefined, 'maybe');
  if (caller && !named.some(({ name }) => tierOf(name) > 0)) {
    const called = having(candidates, 'called');
    // Extensions that call outside: the list may be meant for either side.
    return caller.holds === 'short' && called.length > 0 ? theOnly([caller, ...called]) : callers;
  }

  // Account numbers and timestamps must not stand in for a column of telephone numbers that is mostly unusable.
  const plausible = candidates.filter(({ role }) => role !== 'other');
  const phone = columns.find(({ name, role }) => isSurelyPhone(name) || (role === 'phone' && plausible.length === 0));
  if (phone && !candidates.some(({ name }) => tierOf(name) === 1)) return [phone];
  if (plausible.length > 0 && plausible.every(({ role }) => role === 'maybe')) return plausible.slice(0, 1);
  return theOnly(bestNamed(candidates) ?? candidates);
}

/** Short numbers may be extensions, or only ids beside a column of telephone numbers that came out empty. */
function amongShort(columns: Column[]): Column[] | EntryFault {
  const candidates = columns.filter(({ candidate }) => candidate);
  const [named] = bestNamed(columns) ?? [];
  const misleads = named?.role === 'other' || named?.role === 'called';
  const better = misleads && !named.candidate ? (having(columns, 'phone')[0] ?? callersOf(columns)[0]) : undefined;
  const sure = better ?? named;
  const main = sure ? [sure] : theOnly(candidates);
  if ('fault' in main || candidates.length === 0 || !COUNTERS.test(wordsOf(main[0]?.name ?? ''))) return main;
  return { fault: 'no column holds telephone numbers; if this one does, give it the header "number"' };
}

/** Beside the called number, a column of callers is one even while all of them are withheld. */
function callersOf(columns: Column[]): Column[] {
  const candidates = columns.filter(({ candidate, holds }) => candidate && holds === 'full');
  const isRecord = having(candidates.length > 0 ? candidates : columns, 'called').length > 0;
  const usable = columns.filter(({ candidate, holds }) => candidate || (isRecord && holds !== 'text'));
  const best = [candidates, usable.filter(({ holds }) => holds === 'full'), usable]
    .flatMap((some) => [having(some, 'caller'), having(some, 'source').slice(0, 1)])
    .find((some) => some.length > 0);
  return best ?? [];
}

function bestNamed(columns: Column[]): Column[] | undefined {
  const tiers = [0, 1, 2].map((tier) => columns.filter(({ name }) => tierOf(name) === tier));
  return tiers.find((some) => some.length > 0);
}

function theOnly(columns: Column[]): Column[] | EntryFault {
  if (columns.length <= 1) return columns;
  const places = columns.map(({ index }) => index + 1).sort((one, other) => one - other);
  return {
    fault: `columns ${places.join(' and ')} could each hold the numbers; put the header "number" above the right one`,
  };
}

/** Columns of whole numbers that are not read, though nothing says that they are no callers'. */
export function leftOut(columns: Column[], taken: Column[]): Column[] {
  const rest = columns.filter((column) => column.candidate && column.holds === 'full' && !taken.includes(column));
  // The header "number" is how one chooses between the two sides of a call.
  const chosen = tierOf(taken[0]?.name ?? '') === 0 || having(taken, 'caller', 'source').length > 0;
  return chosen ? having(rest, undefined) : having(rest, undefined, 'source');
}
