// Reads what Asterisk prints for `database show blacklist`, where FreePBX also keeps its block list.

import { readCell } from './cell.js';
import { type EntryFault, type EntryReader, quoted } from './entry.js';
import { type ListFormat, readingOf } from './format.js';
import type { ListEntry } from './number-set.js';
import { commentOf, expiryIn, noteIn } from './remark.js';

const KEY = /^\/([\w-]+)\/(.*?)(?::\s|:$)/;
const FOOTER = /^\d+ results? found\.$/;
/** The prompt, with the command that was typed at it. */
const PROMPT = /CLI>|\bdatabase show\b/;

/** The family of the first key. Undefined if this is another kind of list. */
export function asteriskFamily(sample: string): string | undefined {
  const lines = sample.split('\n').map((line) => line.trim());
  const family = lines.map((line) => KEY.exec(line)?.[1]).find(Boolean);
  const first = lines.find((line) => !isChatter(line));
  if (first === undefined) return lines.some((line) => FOOTER.test(line)) ? 'blacklist' : undefined;
  return KEY.test(first) || lines.some((line) => FOOTER.test(line)) ? family : undefined;
}

const isChatter = (line: string) =>
  /^(#|\/\/|$)/.test(line) || FOOTER.test(line) || (!KEY.test(line) && PROMPT.test(line));

const noteOf = ([comment = '']: string[]) => noteIn(comment);

export function asteriskFormat(family: string, reader: EntryReader): ListFormat {
  const entriesOf = (text: string): ListEntry[] | EntryFault => {
    const [, own, key = text] = KEY.exec(text) ?? [];
    if (own === undefined || own === family) return readCell(key, reader);
    return { fault: `${quoted(`/${own}`)} is a second family; save only one, as "database show blacklist" prints it` };
  };
  let line = 0;
  return {
    kind: 'asterisk',
    headingLines: [],
    columns: [],
    leftOut: [],
    *read(piece) {
      for (const text of piece.slice(0, -1).split('\n')) {
        line++;
        // A key's value is its comment. Without one, FreePBX writes 1.
        const comment = ` # ${text.trim().replace(KEY, '').trim().replace(/^1$/, '')}`;
        yield isChatter(text.trim())
          ? undefined
          : readingOf(line, 1, entriesOf(text.trim()), [comment], expiryIn(comment));
      }
    },
    end: () => [],
    lineFor: (number, { note, expires }, cells = []) =>
      `${`/${family}/${number}`.padEnd(50)}: ${commentOf({ note: note ?? noteOf(cells), expires }) || 1}`,
    noteOf,
    nameOf: noteOf,
  };
}
