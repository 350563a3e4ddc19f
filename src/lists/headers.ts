// What a column's header says about the numbers below it.

/**
 * `phone` is one of a contact's numbers, and `maybe` is one if numbers stand below it. `source` is a caller in a call
 * record, but elsewhere it may say where a row came from. `other` is known to be no telephone number.
 */
export type Role = 'phone' | 'maybe' | 'caller' | 'source' | 'called' | 'other' | undefined;

/** Headers that name a column of telephone numbers, the surest first. */
const TIERS = [
  /^numbers?$/i,
  /phone|\btel|t[eé]l[eé]fon|rufnummer|call(er|ed|ing)|mobil|\b(cell|tn|ani|cli|did|msisdn|e\.?164|prefix)\b/i,
  /number|nummer|n[uú]m[eé]ro/i,
];

const oneOf = (words: string) => new RegExp(`^(?:${words.trim().replace(/\s+/g, '|')})$`);

const PHONE = oneOf(`
  (tele|cell|mobile)?phones?(number)? téléphone tél tel (mobil|auto)?tel[eé]fono?(nummer)? rufnummer
  mobile? cell(ular)? handy portable móvil landline`);
/** Whose or which number it is. "Reporter phone" has a word that is not here, and so is not the contact's. */
const KIND = oneOf(`
  numbers? nummer n[uú]m[eé]ro fax pager isdn callback home work business office company main primary secondary
  second 2nd other alt alternat(iv)?e direct personal private day(time)? evening car radio tty tdd assistant'?s?
  contact privat geschäftlich firma weiteres domicile bureau`);
const FILLER = oneOf('\\d+ no nr num value');

const OF_A_CALL = '( ?(id|party|line|phone|number|num|no|nr|tn))*$';
const CALLER = new RegExp(`^(caller|calling|ani|cli|anrufer|appelant)${OF_A_CALL}`);
const SOURCE = new RegExp(`^(call )?(source|src|from|orig|origin(ator|ating|ation)?|cid|clid|cnum|a(?= ))${OF_A_CALL}`);
const CALLED = new RegExp(
  `^(call |original )?(called|callee|dest|destination|dst|to|dial+ed|did|dnis|terminating|angerufene[rn]?|b(?= ))${OF_A_CALL}`,
);
const OTHER =
  /\b(name|label|type|ids?|uuid|account|order|invoice|ticket|case|ref|zip|postal|code|box|date|time|timestamp|epoch|added|created|updated|expires|birthday|notes?|comments?|custom|count|duration)\b|(unique|linked|call)id/;

export const wordsOf = (cell: string) => cell.slice(0, 100).replaceAll('_', ' ').trim();

/** 0 for the surest name of a column of telephone numbers, and -1 for none. */
export const tierOf = (cell: string) => TIERS.findIndex((tier) => tier.test(wordsOf(cell)));

export const isSurelyPhone = (cell: string) => /^(tele)?phone ?(number|no\.?)?$/i.test(wordsOf(cell));

export function roleOf(cell: string): Role {
  const spaced = wordsOf(cell).replace(/(\p{Ll})(?=[\p{Lu}\d])/gu, '$1 ');
  const words = spaced.toLowerCase().match(/[\p{L}\d']+/gu) ?? [];
  const name = words.join(' ');
  if (CALLER.test(name)) return 'caller';
  if (SOURCE.test(name)) return 'source';
  if (CALLED.test(name)) return 'called';
  const telling = words.filter((word) => !FILLER.test(word));
  if (telling.length > 0 && telling.every((word) => PHONE.test(word) || KIND.test(word))) {
    return telling.some((word) => PHONE.test(word)) ? 'phone' : 'maybe';
  }
  return OTHER.test(name) ? 'other' : undefined;
}
