// Reads the TEL lines of vCard 2.1, 3.0 and 4.0. The kept parsers take a file in one step, and name no line.

import { decodeText, narrowEncoding, type TextEncoding } from '../base/text.js';
import { isServiceCode, kindOf, readCell } from './cell.js';
import { type EntryReader, quoted } from './entry.js';
import { type ListFormat, type RowReading, readingOf } from './format.js';
import { LONGEST_ROW } from './text.js';

/** An optional group, the name, parameters that may quote a colon, and the value. */
const PROPERTY = /^(?:[\w-]+\.)?([\w-]+)(;(?:"[^"]*"|[^":])*)?:(.*)$/s;
/** Pauses, and what a phone dials after them. */
const AFTER_DIALLING = /(?<=\d)[,;pw][,;pw\d#*]{0,40}$/i;

export const isVcard = (sample: string) => /^\s*(?:\/\/\s+)*BEGIN:VCARD\s/i.test(sample);

/** `readings` wait for the card's end, since its name may come after its numbers. */
const newCard = (depth: number, line: number) => ({
  depth,
  line,
  names: {} as Record<string, string>,
  readings: [] as RowReading[],
});

const nameIn = ([name = '']: string[]) => name;

export class VcardFormat implements ListFormat {
  readonly kind = 'vcard';
  readonly headingLines = [];
  readonly columns = [];
  readonly leftOut = [];
  readonly lineFor = undefined;
  readonly noteOf = nameIn;
  readonly nameOf = nameIn;
  private line = 0;
  /** The property being unfolded. */
  private open = { text: '', line: 0, quotedPrintable: false, soft: false };
  /** A card may hold its agent's card. */
  private card = newCard(0, 0);

  constructor(private readonly reader: EntryReader) {}

  *read(piece: string): Iterable<RowReading | undefined> {
    for (const text of piece.slice(0, -1).split('\n')) {
      const { open } = this;
      const continues = open.soft || (/^[ \t]/.test(text) && this.card.depth > 0 && open.text !== '');
      if (!continues) {
        yield* this.property();
        const quotedPrintable = /QUOTED-PRINTABLE/i.test(text.split(':', 1)[0] ?? '');
        this.open = { text, line: this.line + 1, quotedPrintable, soft: false };
      } else {
        if (open.text.length < LONGEST_ROW) open.text += open.soft ? `\n${text}` : text.slice(1);
        yield undefined;
      }
      this.line++;
      this.open.soft = this.open.quotedPrintable && text.endsWith('=');
    }
  }

  end(): RowReading[] {
    const last = this.property().filter((reading) => reading !== undefined);
    if (this.card.depth === 0) return last;
    const fault = 'this card has no END:VCARD; the file may be cut short';
    return [...this.card.readings, readingOf(this.card.line, 1, { fault })];
  }

  private property(): (RowReading | undefined)[] {
    const { card } = this;
    const { line, quotedPrintable } = this.open;
    const text = this.open.text.trim();
    const lines = this.line - line + 1;
    if (/^BEGIN:VCARD$/i.test(text)) {
      this.card = card.depth > 0 ? { ...card, depth: card.depth + 1 } : newCard(1, line);
      return NOTHING;
    }
    if (card.depth === 0) {
      const fault = `${quoted(text)} stands outside any card; put it in another list`;
      return /^(#|\/\/|$)/.test(text) ? NOTHING : [readingOf(line, lines, { fault })];
    }
    if (/^END:VCARD$/i.test(text)) return --card.depth > 0 ? NOTHING : this.finishCard();
    const [, name, parameters = '', written = ''] = PROPERTY.exec(text) ?? [];
    if (name === undefined && (/^([\w-]+\.)?TEL\b/i.test(text) || kindOf(text) === 'full')) {
      card.readings.push(
        readingOf(line, lines, { fault: `${quoted(text)} is no vCard line; write TEL: before the number` }),
      );
    }
    const key = name?.toUpperCase() ?? '';
    const value = () => (quotedPrintable ? unquoted(written, parameters) : written);
    if (card.depth === 1 && ['FN', 'N', 'ORG'].includes(key)) card.names[key] = value();
    if (key !== 'TEL') return NOTHING;
    const number = unescaped(value());
    const found = isServiceCode(number) ? [] : readCell(withoutPauses(number), this.reader);
    if ('fault' in found || found.length > 0) card.readings.push(readingOf(line, lines, found));
    return NOTHING;
  }

  private finishCard(): RowReading[] {
    const {
      line,
      readings,
      names: { FN = '', N = '', ORG = '' },
    } = this.card;
    if (readings.length === 0) return [readingOf(line, this.line - line + 1, [])];
    const parts = (value: string) => value.split(/(?<!\\);/).map(unescaped);
    const [family, given, middle] = parts(N);
    const name = unescaped(FN).trim() || [given, middle, family].filter(Boolean).join(' ') || parts(ORG)[0];
    return readings.map((reading) => ({ ...reading, cells: [name ?? ''] }));
  }
}

/** So that whoever reads can pause. */
const NOTHING = [undefined];
const unescaped = (value: string) => value.replace(/\\(?=[,;])/g, '');

/** A second whole number after a comma is no PIN, and must not be dropped. */
function withoutPauses(number: string): string {
  return number.replace(AFTER_DIALLING, (rest) => (/^[,;]\d{7,}$/.test(rest) ? rest : ''));
}

function unquoted(value: string, parameters: string): string {
  const byte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
  const bytes = Buffer.from(value.replaceAll('=\n', '').replace(/=([\dA-F]{2})/gi, byte), 'latin1');
  const charset = /CHARSET=([\w-]+)/i.exec(parameters)?.[1];
  try {
    return decodeText(bytes, (charset as TextEncoding) ?? narrowEncoding(bytes));
  } catch {
    // Node does not know that character set.
    return decodeText(bytes, narrowEncoding(bytes));
  }
}
