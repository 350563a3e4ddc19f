import {
  chmodSync,
  closeSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { editList } from '../../src/lists/edit.js';
import { listOf, utf16 } from '../policy/support.js';
import { tempFolder } from '../support/cli.js';

const NEW = '+13105550101';
const US = { country: 'US', now: Date.UTC(2026, 0, 15), numbersOnly: true };
const addToList = async (file, number, options) => (await editList(file, { add: [{ number }] }, options)) !== undefined;
const removeFromList = async (file, number, options) => (await editList(file, { remove: [number] }, options))?.before;
const saved = (content) => join(tempFolder({ 'list.csv': content }), 'list.csv');
const latin1 = (text) => Buffer.from(text, 'latin1');

test.each([
  ['a comment only', '# blocked\n', `${NEW}\n`, Buffer.from],
  ['a header only', 'name;number\r\n', `;${NEW}\r\n`, Buffer.from],
  ['calls', 'Source,Destination Number\n2025550100,2025550199\n', `${NEW},\n`, Buffer.from],
  ['no calls yet', 'at,caller,called\n', `,${NEW},\n`, Buffer.from],
  ['contacts', 'Name,Phone 1 - Label,Phone 1 - Value,Fax\nJo,Mobile,,\n', `,,${NEW},\n`, Buffer.from],
  ['numbered lines', '1. 2025550100\n2. Jo 2025550102\n', `${NEW}\n`, Buffer.from],
  ["Asterisk's keys", '/spam/2025550100 : 1\n1 results found.\n', `${`/spam/${NEW}`.padEnd(50)}: 1\n`, Buffer.from],
  ['CR line ends', '2025550100\r', `${NEW}\r`, Buffer.from],
  ['a BOM and a title', '\ufeffBlocked\nid,phone,note\n1,2025550100,"a\nb"\n', `,${NEW},\n`, Buffer.from],
  ['Windows-1252', 'Zo\xeb;(202) 555-0100\r\n', `;${NEW}\r\n`, latin1],
  ['UTF-16 with tabs', 'Zo\u0a0a\t2025550100\r\n', `\t${NEW}\r\n`, utf16],
  ['big-endian UTF-16', '2025550100\r\n', `${NEW}\r\n`, (text) => utf16(text).swap16()],
])('a list with %s gains a row in its own form, and undoing restores each byte', async (_, text, row, encode) => {
  const file = saved(encode(text));
  expect(await addToList(file, NEW, US)).toBe(true);
  expect(readFileSync(file)).toEqual(encode(text + row));
  expect(await addToList(file, '(310) 555-0101', US)).toBe(false);
  expect(await removeFromList(file, NEW, US)).toEqual(encode(text + row));
  expect(readFileSync(file)).toEqual(encode(text));
  expect(await removeFromList(file, NEW, US)).toBeUndefined();
});

test('removing takes each row of the number, however written, and keeps the BOM and prefixes', async () => {
  const file = saved('\ufeff310.555.0101,"two\nlines"\n+1310*,x\n# note\n1 310 555 0101,y');
  await removeFromList(file, NEW, US);
  expect(readFileSync(file, 'utf8')).toBe('\ufeff+1310*,x\n# note\n');
});

test('an unfinished last line is ended first', async () => {
  const file = saved('2025550100\r\n2025550102');
  await addToList(file, NEW, US);
  expect(readFileSync(file, 'utf8')).toBe(`2025550100\r\n2025550102\r\n${NEW}\r\n`);
});

test('edits at the same time are all kept, in a file that is created', async () => {
  const folder = tempFolder();
  const file = join(folder, 'lists/new.csv');
  await Promise.all(Array.from({ length: 8 }, (_, index) => addToList(file, `+1202555010${index}`, US)));
  expect((await listOf(readFileSync(file))).entries).toBe(8);
  expect(readdirSync(join(folder, 'lists'))).toEqual(['new.csv']);
});

test('a link stays a link, and the file keeps its mode', async () => {
  const file = saved('2025550100\n');
  chmodSync(file, 0o640);
  symlinkSync(file, `${file}.link`);
  await addToList(`${file}.link`, NEW, US);
  expect([lstatSync(`${file}.link`).isSymbolicLink(), statSync(file).mode & 0o777]).toEqual([true, 0o640]);
  expect(readFileSync(file, 'utf8')).toContain(NEW);
});

test('a caller that is a URI is one cell', async () => {
  const file = saved('2025550100,x\n');
  await addToList(file, 'sip:a,"b@example.com', US);
  expect((await listOf(readFileSync(file))).numbers.has('sip:a,"b@example.com')).toBe(true);
});

test.each(['+1*', `${NEW}\n+1*`, `${NEW} #\n+1*`, '=1+1', ''])(
  '%j is refused, and the list untouched',
  async (number) => {
    const file = saved('2025550100\n');
    await expect(addToList(file, number, US)).rejects.toMatchObject({ name: 'InputError' });
    expect(readFileSync(file, 'utf8')).toBe('2025550100\n');
  },
);

test('a list with a fault is not edited', async () => {
  await expect(addToList(saved('2025550100\n1.2E+10\n'), NEW, US)).rejects.toThrow(/list.csv:2/);
});

const CARD = `BEGIN:VCARD\nTEL:${NEW}\nEND:VCARD\n`;

test.each([
  [removeFromList, NEW, CARD, /a vCard file is not edited here/],
  [addToList, '+12025550100', CARD, /a vCard file is not edited here/],
  [removeFromList, NEW, `Name,Number,Mobile\nJo,2025550100,${NEW}\n`, /:2: this row holds other numbers too/],
  [removeFromList, NEW, `Name,Phone\nJo,2025550100 ::: ${NEW}\n`, /:2: this row holds other numbers too/],
  [removeFromList, NEW, '1 310 555 0101\n2 202 555 0100\n', /would change how the other rows are read/],
])('an edit that would lose something is refused (%#)', async (edit, number, text, message) => {
  const file = saved(text);
  await expect(edit(file, number, US)).rejects.toThrow(message);
  expect(readFileSync(file, 'utf8')).toBe(text);
});

test('removing a caller from call records keeps the calls to that number', async () => {
  const file = saved(`caller,called\n${NEW},2025550199\n2025550100,${NEW}\n`);
  await removeFromList(file, NEW, US);
  expect(readFileSync(file, 'utf8')).toBe(`caller,called\n2025550100,${NEW}\n`);
});

test('an edit waits for a script that writes the list in place, and keeps all its rows', async () => {
  const file = saved('');
  const rows = (from, count) => Array.from({ length: count }, (_, n) => `+1415555${1000 + from + n}\n`).join('');
  const script = openSync(file, 'w');
  writeSync(script, rows(0, 100));
  const added = addToList(file, NEW, US);
  await sleep(600);
  writeSync(script, rows(100, 900));
  closeSync(script);
  expect([await added, readFileSync(file, 'utf8')]).toEqual([true, `${rows(0, 1000)}${NEW}\n`]);
});
