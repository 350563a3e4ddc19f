// A list's lines, found in its bytes without decoding them.

import { detectEncoding } from '../base/text.js';
import { TimeSlice } from '../base/time-slice.js';
import type { RowReading } from './format.js';

const [CR, LF] = [13, 10];

export class SavedText {
  private readonly encoding: string;
  private readonly step: number;
  private readonly end: string;

  constructor(private readonly bytes: Buffer) {
    this.encoding = detectEncoding(bytes);
    this.step = this.encoding.startsWith('utf-16') ? 2 : 1;
    const second = this.nextLine(0);
    const last = this.unit(second - this.step);
    this.end = last === LF && this.unit(second - 2 * this.step) === CR ? '\r\n' : last === CR ? '\r' : '\n';
  }

  /** With the file's own line end and encoding. */
  line(text: string): Buffer {
    // A line that Windows-1252 cannot hold is written in UTF-8, which the reader tells apart line by line.
    const narrow = this.encoding === 'windows-1252' && !/[^ -~\t\xa0-\xff]/.test(text) ? 'latin1' : 'utf8';
    const encoded = Buffer.from(text + this.end, this.step === 2 ? 'utf16le' : narrow);
    return this.encoding === 'utf-16be' ? encoded.swap16() : encoded;
  }

  /** Some of the file's lines, and then new ones. */
  joined(kept: Buffer, rows: Buffer): Buffer {
    const ended = kept.length === 0 || rows.length === 0 || [CR, LF].includes(this.unit(kept.length - this.step, kept));
    return Buffer.concat(ended ? [kept, rows] : [kept, this.line(''), rows]);
  }

  async withoutRows(rows: Pick<RowReading, 'line' | 'lines'>[]): Promise<Buffer> {
    const { bytes } = this;
    const kept: Buffer[] = [];
    const slice = new TimeSlice();
    let keptFrom = 0;
    let line = 1;
    let offset = this.unit(0) === 0xfeff ? 2 : bytes.toString('latin1', 0, 3) === '\xef\xbb\xbf' ? 3 : 0;
    for (const row of rows) {
      for (; line < row.line + row.lines; line++) {
        if (line === row.line) kept.push(bytes.subarray(keptFrom, offset));
        offset = this.nextLine(offset);
        if (slice.isOver) await slice.next();
      }
      keptFrom = offset;
    }
    return Buffer.concat([...kept, bytes.subarray(keptFrom)]);
  }

  private unit(offset: number, bytes = this.bytes): number {
    const first = bytes[offset] ?? 0;
    if (this.step === 1) return first;
    const second = bytes[offset + 1] ?? 0;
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
