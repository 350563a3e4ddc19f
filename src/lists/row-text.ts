// The words of a table's rows: whose number it is, and what is noted of it.
import type { ListFormat } from './format.js';
import { wordsOf } from './headers.js';
import type { ListLayout } from './layout.js';
import { commentOf, noteIn } from './remark.js';

const NOTE = /^(notes?|comments?|description|reason)$/i;
/** The best way to name someone first. The parts of one way are joined with spaces. */
const NAMES = [
  [
    /^((full|display|caller( id)?|contact|customer|client|cid) ?)?name$|^(caller( id)?|contact|customer|client|cnam|who)$/i,
  ],
  [/^(first|given) ?name$/i, /^(middle|additional) ?name$/i, /^(last|family|sur) ?name$/i],
  [/^(company|business|organi[sz]ation)( \d -)?( ?name)?$/i],
  [/^(nick|user|account) ?name$/i],
];
const FORMULA_START = /^(?=[=+\-@#/])/;

export function rowTextOf({
  columns,
  taken,
  width,
  delimiter,
}: ListLayout): Pick<ListFormat, 'lineFor' | 'noteOf' | 'nameOf'> {
  const main = taken[0]?.index ?? 0;
  const placesOf = (header: RegExp) =>
    columns.filter((column) => header.test(wordsOf(column.name)) && !taken.includes(column)).map(({ index }) => index);
  const names = NAMES.map((parts) => parts.flatMap((part) => placesOf(part).slice(0, 1)));
  const [noteColumn] = placesOf(NOTE);
  const [notes, reasons] = [placesOf(NOTE), placesOf(/^reason$/i)];
  const hasNames = names.flat().length > 0;

  const textAt = (cells: string[], places: number[]) =>
    places.map((place) => cells[place]?.trim().replace(/^'(?=[=+\-@#/])/, '') ?? '').filter(Boolean);
  function wordsIn(cells: string[], noted: number[]): string {
    const name = names.map((places) => textAt(cells, places).join(' ')).find((text) => /\p{L}/u.test(text));
    const unnamed = [...cells.keys()].filter(
      (place) => !columns[place]?.name && !taken.some(({ index }) => index === place),
    );
    return [name, noteIn(cells[main] ?? ''), ...textAt(cells, [...noted, ...unnamed])].filter(Boolean).join(', ');
  }

  return {
    noteOf: (cells) => wordsIn(cells, notes),
    nameOf: (cells) => wordsIn(cells, hasNames ? reasons : notes),
    lineFor(number, { note, expires }, earlier = []) {
      const cells = Array.from({ length: Math.max(width, earlier.length) }, (_, place) => earlier[place] ?? '');
      // The apostrophe keeps a spreadsheet from taking the note for a formula.
      if (noteColumn !== undefined && note) cells[noteColumn] = note.replace(FORMULA_START, "'");
      const comment = commentOf({ note: (noteColumn === undefined && note) || noteIn(cells[main] ?? ''), expires });
      cells[main] = comment ? `${number} # ${comment}` : number;
      return cells.map((cell) => (/[",;|\t\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(delimiter);
    },
  };
}
