// What all layouts of call records share.
import { canonicalNumber } from '../../identity/parties/numbers.js';
import { hidesNumber, isNobody } from '../../identity/parties/parties.js';
import type { PastCall } from '../../screen/rehearsal.js';
import { detach } from '../../sip/syntax.js';

export interface Site {
  country: string | undefined;
  isOurs(number: string): boolean;
}

export type RowCall = Omit<PastCall, 'row' | 'file'>;
/** `internal` is a call within the PBX, or a further leg of a call that has a row already. */
export type Reading = RowCall | { fault: string } | 'internal';

export interface Layout {
  name: string;
  read(cells: string[]): Reading;
  /** For what shows only once all rows are read. */
  drops?(call: RowCall): boolean;
}

export const NOBODY = { caller: 'sip:anonymous@anonymous.invalid', anonymous: true };
export const shown = (cell: string) => JSON.stringify(cell.length > 40 ? `${cell.slice(0, 40)}…` : cell);

/** Undefined for what is neither a number nor a URI. */
export function partyIn(cell: string, { country }: Site): string | undefined {
  return canonicalNumber(cell, country) ?? (/^(sips?|tel|urn):\S+$/i.test(cell) ? detach(cell) : undefined);
}

export function callerIn(cell: string, site: Site): Pick<PastCall, 'caller' | 'anonymous'> | undefined {
  const caller = partyIn(cell, site);
  const [, user = cell, host = ''] = /^sips?:([^@]*)@([^:;]*)/i.exec(cell) ?? [];
  const number = caller && !caller.includes(':') ? caller : undefined;
  const withheld = number ? isNobody({ caller: number, anonymous: true }) : hidesNumber({ user, host, number });
  if (withheld) return caller ? { caller, anonymous: true } : NOBODY;
  return caller === undefined ? undefined : { caller, anonymous: false };
}

const STAMP = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?$/i;
export const isStamp = (cell: string | undefined) => STAMP.test(cell ?? '');

/** `zone` is for a time that names none: `Z`, or empty for this machine's own. */
export function timeIn(cell: string, zone: 'Z' | ''): number | undefined {
  const [, day, time, named = zone] = STAMP.exec(cell) ?? [];
  if (!day)
    return /^\d{9,10}(\.\d+)?$/.test(cell) ? Math.round(+cell * 1000) : /^\d{12,13}$/.test(cell) ? +cell : undefined;
  const at = Date.parse(`${day}T${time}${named.toUpperCase()}`);
  // Date.parse rolls 30 February over into March.
  const rolled = day.slice(8) > '28' && at > 0 && !new Date(day).toISOString().startsWith(day);
  return at > 0 && !rolled ? at : undefined;
}
