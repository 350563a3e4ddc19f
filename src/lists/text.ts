// A list's text, a piece at a time, so that a long file is never in memory as a whole.
import { open, readFile, stat } from 'node:fs/promises';
import { fileError, InputError } from '../base/input-error.js';
import { decodeText, detectEncoding, hasStrayBytes, narrowEncoding } from '../base/text.js';

/** A list on disk, or with `bytes` one that is yet to be saved there. */
export interface ListSource {
  file: string;
  bytes?: Buffer;
}

export const LONGEST_ROW = 64 * 1024;
const LARGEST_LIST = 256 * 2 ** 20;
const BLOCK = 256 * 1024;
const PIECE = 8 * 1024;

async function checkSize(file: string, largest = LARGEST_LIST): Promise<void> {
  const stats = await stat(file);
  if (!stats.isFile()) throw new Error('a list must be an ordinary file');
  if (stats.size > largest) throw new Error('the list is larger than the limit of 256 MB');
}

export async function readListBytes(file: string): Promise<Buffer> {
  try {
    await checkSize(file);
    return await readFile(file);
  } catch (error) {
    throw fileError(file, error);
  }
}

/** Each block is overwritten by the next. */
async function* blocksOf(file: string, largest?: number): AsyncGenerator<Buffer> {
  try {
    await checkSize(file, largest);
    const handle = await open(file);
    try {
      const block = Buffer.allocUnsafe(BLOCK);
      for (;;) {
        const { bytesRead } = await handle.read(block, 0, BLOCK);
        if (bytesRead === 0) return;
        yield block.subarray(0, bytesRead);
      }
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw fileError(file, error);
  }
}

/** `cut` has a character for each byte. One line in Windows-1252 must not garble the UTF-8 around it. */
function decodeNarrow(cut: string): string {
  const decode = (text: string) => {
    const bytes = Buffer.from(text, 'latin1');
    return decodeText(bytes, narrowEncoding(bytes));
  };
  if (!hasStrayBytes(Buffer.from(cut, 'latin1'))) return decode(cut);
  return cut.replace(/[^\r\n]+/g, (line) => (/[\x80-\xff]/.test(line) ? decode(line) : line));
}

/** Pieces of whole lines, each line ended by LF. */
export async function* piecesOf({ file, bytes }: ListSource, largest?: number): AsyncGenerator<string> {
  let wide: TextDecoder | null | undefined;
  // Only UTF-16 shows at the start. Other text is cut as bytes, and then each piece tells UTF-8 from Windows-1252.
  const finish = (cut: string) => {
    const text = wide || !/[\x80-\xff]/.test(cut) ? cut : decodeNarrow(cut);
    return text.replace(/\r\n?/g, '\n').replaceAll('\ufeff', '');
  };
  let rest = '';
  for await (const block of bytes ? [bytes] : blocksOf(file, largest)) {
    if (wide === undefined) {
      const encoding = detectEncoding(block.subarray(0, 4));
      wide = encoding.startsWith('utf-16') ? new TextDecoder(encoding) : null;
    }
    for (let start = 0; start < block.length; start += PIECE) {
      const part = block.subarray(start, start + PIECE);
      const text = rest + (wide ? wide.decode(part, { stream: true }) : part.toString('latin1'));
      if (text.includes('\0') || text.startsWith('PK\x03\x04')) {
        throw new InputError('this is not a text file; save it as CSV or plain text', { file });
      }
      // A CR at the very end may be half of a CRLF.
      const end = Math.max(text.lastIndexOf('\n'), text.slice(0, -1).lastIndexOf('\r')) + 1;
      rest = text.slice(end);
      if (rest.length > LONGEST_ROW)
        throw new InputError('a line is longer than 64 KB; put one number on each', { file });
      if (end > 0) yield finish(text.slice(0, end));
    }
  }
  rest += wide?.decode() ?? '';
  // DOS tools, such as `copy a+b`, end a file with Ctrl-Z.
  if (rest.endsWith('\x1a')) rest = rest.slice(0, -1);
  if (rest) yield finish(`${rest}\n`);
}
