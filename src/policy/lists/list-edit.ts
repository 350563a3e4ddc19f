// Adds or removes one number in a list file, and leaves every other byte as it was saved.
import { randomUUID } from 'node:crypto';
import { mkdir, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { codeOf, fileError, InputError } from '../../base/input-error.js';
import { detectEncoding } from '../../base/text.js';
import { EntryReader, quoted } from './entry.js';
import { scanList } from './list-file.js';
import type { Reading } from './list-format.js';
import { readListBytes } from './list-text.js';
import type { Entry } from './number-set.js';
import { stampOf } from './stamp.js';

export interface EditOptions {
  country?: string | undefined;
  /** The number's rows as `removeFromList` gave them, to be put back with their other columns. */
  rows?: Buffer | undefined;
}

/** False if the number has a row already. A missing file is created. */
export function addToList(path: string, number: string, options: EditOptions = {}): Promise<boolean> {
  return inTurn(async () => (await edit(path, number, true, options)) !== undefined);
}

/** Removes each row of that number, and returns them if there were any. A prefix that covers it stays. */
export function removeFromList(path: string, number: string, options: EditOptions = {}): Promise<Buffer | undefined> {
  return inTurn(() => edit(path, number, false, options));
}

let lastEdit: Promise<unknown> = Promise.resolve();

function inTurn<T>(work: () => Promise<T>): Promise<T> {
  const result = lastEdit.then(work);
  lastEdit = result.catch(() => {});
  return result;
}

/** Returns the bytes that were added or removed. */
async function edit(path: string, number: string, wanted: boolean, { country, rows }: EditOptions) {
  const reader = new EntryReader(country);
  const entry = reader.read(number);
  if ('fault' in entry) throw new InputError(entry.fault);
  if (entry.kind === 'prefix' || /[^ -~]/.test(number)) throw new InputError(`${quoted(number)} is not one number`);

  // Through a link, so that the link stays one.
  const file = await realpath(path).catch(() => path);
  const stamp = await stampOf(file);
  const before = stamp === 'ENOENT' ? Buffer.alloc(0) : await readListBytes(file);
  const old = await survey(before, file, reader, entry);
  if (old.rows.length > 0 === wanted) return undefined;

  const { lineFor } = old.format;
  if (!lineFor) {
    const cause = 'a vCard file is not edited here; change the contact in its address book, and export it again';
    throw new InputError(cause, { file });
  }
  if (old.sharedLine !== undefined) {
    const cause = `this row holds other numbers too; take ${number.trim()} out of it by hand`;
    throw new InputError(cause, { file, line: old.sharedLine });
  }

  const text = new SavedText(before);
  const { after, changed } = wanted
    ? text.withRows(rows ?? text.line(lineFor(number.trim())))
    : await text.withoutRows(old.rows);
  const next = await survey(after, file, reader, entry);
  if (next.others !== old.others || next.rows.length > 0 !== wanted) {
    throw new InputError('this edit would change how the other rows are read; make it by hand', { file });
  }
  await replace(file, after, stamp);
  return changed;
}

/** The rows of one number, and a checksum of all other entries. */
async function survey(bytes: Buffer, file: string, reader: EntryReader, sought: Entry) {
  const rows: Reading[] = [];
  const [number] = readingsOf(sought);
  let others = 0;
  let sharedLine: number | undefined;
  const format = await scanList({ file, bytes }, reader, (reading) => {
    if (reading.kind === 'bad') throw new InputError(reading.fault, { file, line: reading.line });
    if (reading.kind === 'skipped') return;
    const rest = reading.entries.filter((entry) => !readingsOf(entry).includes(number));
    for (const entry of rest)
      others = (others * 31 + 1 + (entry.kind === 'uri' ? 0 : Number(entry.digits) % 2 ** 32)) % 2 ** 40;
    if (rest.length === reading.entries.length) return;
    rows.push(reading);
    if (rest.length > 0) sharedLine ??= reading.line;
  });
  return { format, rows, others, sharedLine };
}

function readingsOf(entry: Entry): (string | undefined)[] {
  if (entry.kind === 'prefix') return [];
  return entry.kind === 'uri' ? [entry.uri] : [entry.digits, entry.typed];
}

const [CR, LF] = [13, 10];

interface Edited {
  after: Buffer;
  changed: Buffer;
}

/** A file's lines, found in its bytes without decoding them. */
class SavedText {
  private readonly encoding: string;
  private readonly step: number;

  constructor(private readonly bytes: Buffer) {
    this.encoding = detectEncoding(bytes);
    this.step = this.encoding.startsWith('utf-16') ? 2 : 1;
  }

  /** With the file's own line end and encoding. */
  line(text: string): Buffer {
    const { step } = this;
    const second = this.nextLine(0);
    const crlf = this.unit(second - step) === LF && this.unit(second - 2 * step) === CR;
    const end = crlf ? '\r\n' : this.unit(second - step) === CR ? '\r' : '\n';
    const encoded = Buffer.from(text + end, step === 2 ? 'utf16le' : 'latin1');
    return this.encoding === 'utf-16be' ? encoded.swap16() : encoded;
  }

  withRows(rows: Buffer): Edited {
    const { bytes, step } = this;
    const ended = bytes.length === 0 || [CR, LF].includes(this.unit(bytes.length - step));
    return { after: Buffer.concat(ended ? [bytes, rows] : [bytes, this.line(''), rows]), changed: rows };
  }

  async withoutRows(rows: Reading[]): Promise<Edited> {
    const { bytes } = this;
    const kept: Buffer[] = [];
    const removed: Buffer[] = [];
    let keptFrom = 0;
    let line = 1;
    let offset = this.unit(0) === 0xfeff ? 2 : bytes.toString('latin1', 0, 3) === '\xef\xbb\xbf' ? 3 : 0;
    for (const row of rows) {
      for (; line < row.line + row.lines; line++) {
        if (line === row.line) kept.push(bytes.subarray(keptFrom, offset));
        const next = this.nextLine(offset);
        if (line >= row.line) removed.push(bytes.subarray(offset, next));
        offset = next;
        if (line % 5000 === 0) await breathe();
      }
      keptFrom = offset;
    }
    return { after: Buffer.concat([...kept, bytes.subarray(keptFrom)]), changed: Buffer.concat(removed) };
  }

  private unit(offset: number): number {
    const first = this.bytes[offset] ?? 0;
    if (this.step === 1) return first;
    const second = this.bytes[offset + 1] ?? 0;
    return this.encoding === 'utf-16le' ? first | (second << 8) : (first << 8) | second;
  }

  private nextLine(start: number): number {
    const { bytes, step } = this;
    for (let offset = start; offset < bytes.length; offset += step) {
      const unit = this.unit(offset);
      if (unit === LF || (unit === CR && this.unit(offset + step) !== LF)) return offset + step;
    }
    return bytes.length;
  }
}

/** A reader, or a crash, sees the old file or the new one and nothing between. */
async function replace(file: string, bytes: Buffer, stamp: string): Promise<void> {
  const temporary = join(dirname(file), `.${basename(file)}.${randomUUID()}.tmp`);
  try {
    await mkdir(dirname(file), { recursive: true });
    const old = await stat(file).catch(() => undefined);
    const handle = await open(temporary, 'wx');
    try {
      await handle.writeFile(bytes);
      if (old) await handle.chmod(old.mode & 0o777);
      // Only root may give a file away.
      if (old)
        await handle.chown(old.uid, old.gid).catch((error) => codeOf(error) === 'EPERM' || Promise.reject(error));
      await handle.sync();
    } finally {
      await handle.close();
    }
    if ((await stampOf(file)) !== stamp) throw new Error('someone else saved the list just now; try again');
    await rename(temporary, file);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw fileError(file, error);
  }
}
