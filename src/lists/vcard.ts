// Reads the TEL lines of vCard 2.1, 3.0 and 4.0. The kept parsers take a file in one step, and name no line.

import { isServiceCode, kindOf, readCell } from './cell.js';
import { type EntryReader, quoted } from './entry.js';
import { type ListFormat, type RowReading, readingOf } from './format.js';
import { LONGEST_ROW } from './text.js';

/** An optional group, the name, parameters that may quote a colon, and the value. */
const PROPERTY = /^(?:[\w-]+\.)?([\w-]+)(;(?:"[^"]*"|[^":])*)?:(.*)$/s;
/** Pauses, and what a phone dials after them. */
const AFTER_DIALLING = /(?<=\d)[,;pw][,;pw\d#*]{0,40}$/i;

export const isVcard = (sample: string) => /^\s*(?:\/\/\s+)*BEGIN:VCARD\s/i.test(sample);

export class VcardFormat implements ListFormat {
  readonly kind = 'vcard';
  readonly headingLines = [];
  readonly columns = [];
  readonly leftOut = [];
  readonly lineFor = undefined;
  private line = 0;
  /** The property being unfolded. */
  private open = { text: '', line: 0, quotedPrintable: false, soft: false };
  /** A card may hold its agent's card. */
  private card = { depth: 0, line: 0, counted: false, name: '' };

  constructor(private readonly reader: EntryReader) {}

  noteOf([name = '']: string[]): string {
    return name;
  }

  *read(piece: string): Iterable<RowReading | undefined> {
    for (const text of piece.slice(0, -1).split('\n')) {
      const { open } = this;
      const continues = open.soft || (/^[ \t]/.test(text) && this.card.depth > 0 && open.text !== '');
      if (!continues) {
        yield this.property();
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

  end(): RowReading | undefined {
    const last = this.property();
    if (this.card.depth === 0) return last;
    return readingOf(this.card.line, 1, { fault: 'this card has no END:VCARD; the file may be cut short' });
  }

  private property(): RowReading | undefined {
    const { card } = this;
    const { line, quotedPrintable } = this.open;
    const text = this.open.text.trim();
    const lines = this.line - line + 1;
    if (/^BEGIN:VCARD$/i.test(text)) {
      this.card = card.depth > 0 ? { ...card, depth: card.depth + 1 } : { depth: 1, line, counted: false, name: '' };
      return undefined;
    }
    if (card.depth === 0) {
      const fault = `${quoted(text)} stands outside any card; put it in another list`;
      return /^(#|\/\/|$)/.test(text) ? undefined : readingOf(line, lines, { fault });
    }
    if (/^END:VCARD$/i.test(text)) {
      return --card.depth > 0 || card.counted ? undefined : readingOf(card.line, this.line - card.line + 1, []);
    }
    const [, name, , value = ''] = PROPERTY.exec(text) ?? [];
    if (name === undefined && (/^([\w-]+\.)?TEL\b/i.test(text) || kindOf(text) === 'full')) {
      card.counted = true;
      return readingOf(line, lines, { fault: `${quoted(text)} is no vCard line; write TEL: before the number` });
    }
    const plain = () => (quotedPrintable ? unquoted(value) : value).replace(/\\(?=[,;])/g, '');
    if (name?.toUpperCase() === 'FN') card.name = plain();
    if (name?.toUpperCase() !== 'TEL') return undefined;
    const number = plain();
    const found = isServiceCode(number) ? [] : readCell(withoutPauses(number), this.reader);
    if (!('fault' in found) && found.length === 0) return undefined;
    card.counted = true;
    return readingOf(line, lines, found, [card.name]);
  }
}

/** A second whole number after a comma is no PIN, and must not be dropped. */
function withoutPauses(number: string): string {
  return number.replace(AFTER_DIALLING, (rest) => (/^[,;]\d{7,}$/.test(rest) ? rest : ''));
}

function unquoted(value: string): string {
  const byte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(value.replaceAll('=\n', '').replace(/=([\dA-F]{2})/gi, byte), 'latin1').toString();
}
