import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { fileError, InputError } from './input-error.js';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

/** Tells how an editor or spreadsheet saved a file, by its BOM or else by its bytes. */
export function detectEncoding(bytes: Uint8Array): TextEncoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  if (bytes.length >= 4) {
    if (bytes[0] !== 0 && bytes[1] === 0 && bytes[3] === 0) return 'utf-16le';
    if (bytes[0] === 0 && bytes[1] !== 0 && bytes[2] === 0) return 'utf-16be';
  }
  return narrowEncoding(bytes);
}

/** For bytes from the middle of a file, where what looks like a BOM is none. */
export function narrowEncoding(bytes: Uint8Array): TextEncoding {
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}

/** What Windows-1252 text does not spell by chance: a Latin letter, a dash or quote, a BOM, or two signs in a row. */
const SURELY_UTF8 = /[\u00a0-\u017f\u2010-\u20ac\ufeff]|[\u0080-\ufffc]{2}/;

/** UTF-8 with some bytes that are not, as after a paste from a file in another encoding. */
export function hasStrayBytes(bytes: Buffer): boolean {
  return !isUtf8(bytes) && SURELY_UTF8.test(bytes.toString());
}

/** Decodes a saved file, without its BOM. */
export function decodeText(bytes: Uint8Array, encoding = detectEncoding(bytes)): string {
  // Unless it streams, Node 20 takes a short cut that reads Windows-1252 as Latin-1.
  const decoder = new TextDecoder(encoding);
  return (decoder.decode(bytes, { stream: true }) + decoder.decode()).replace(/^\uFEFF+/, '');
}

export function readBytes(file: string, limit: number): Buffer {
  try {
    if (statSync(file).size <= limit) return readFileSync(file);
  } catch (error) {
    throw fileError(file, error);
  }
  throw new InputError(`the file is larger than the limit of ${Math.round(limit / 1024)} KB`, { file });
}

/** Makes a caller's text safe to print: control characters would otherwise drive the terminal or start a line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  đ: 'd',
  ð: 'd',
  ł: 'l',
  ı: 'i',
  þ: 'th',
  ς: 'σ',
  '’': "'",
};

/** For searching: in lower case, and without accents. */
export function searchForm(text: string): string {
  if (!/[^ -~]/.test(text)) return text.toLowerCase();
  const bare = text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, '');
  return bare.replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

export const plural = (count: number, one: string, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;

/** Without what comes along when a number is copied: direction marks, wide digits, and the URI around it. */
export function typedText(text: string): string {
  const bare = text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .trim();
  return /^<?(?:tel|sips?):(\+?[\d ().-]{3,})(?:[;@>].*)?$/i.exec(bare)?.[1] ?? bare;
}

/** The words that a name or a note must all hold, in any order. There is always one. */
export function searchWords(text: string): string[] {
  const plain = searchForm(typedText(text));
  return plain.match(/[^\s,"“”]+/g) ?? [plain];
}
