import 'reflect-metadata';
import { Name as LibraryName } from '@peculiar/x509';
import { messageOf } from '../../base/input-error.js';
import { printable } from '../../base/text.js';
import { type Element, Malformed } from './der.js';

export interface Name {
  /** Equal for names that match under RFC 5280 section 7.1, whatever their string types, case and spacing. */
  key: string;
  /** For people: bounded, and safe to print. */
  text: string;
}

const LONGEST_NAME = 2048;

export function nameFrom(name: LibraryName): Name {
  const parts = name.toJSON().map((part) =>
    Object.entries(part)
      .flatMap(([type, values]) => values.map((value) => `${type}=${prepared(value)}`))
      .sort(),
  );
  return { key: JSON.stringify(parts), text: printable(name.toString().slice(0, 256)) };
}

export function readName({ bytes }: Element): Name {
  if (bytes.length > LONGEST_NAME) throw new Malformed('a name is too long');
  try {
    return nameFrom(new LibraryName(new Uint8Array(bytes)));
  } catch (error) {
    throw new Malformed(`a name is unreadable (${messageOf(error)})`);
  }
}

// RFC 4518.
function prepared(value: string): string {
  return value
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .trim();
}
