import { expect, test } from 'vitest';
import { numbersOf, readFeedFile } from '../../src/lists/feed-file.js';

const read = (text, country = 'US') => readFeedFile(Buffer.from(text), country);
const HEADER = 'Company_Phone_Number,Created_Date,Violation_Date,Consumer_City,Consumer_Area_Code,Subject\n';
const complaints = (numbers) =>
  HEADER + numbers.map((n) => `${n},2026-01-14 09:00:00,2026-01-13 17:30:00,Dayton,937,"Loans, other"\n`).join('');
const JUNK = ['', '7', '0000', '0000000000', '1111111111', '9999999999', '1234567890', '20255501012025550101', 'x1y'];

test('junk numbers and bad rows are skipped and counted, wherever they stand', async () => {
  for (const rows of [
    ['2025550101', ...JUNK, '3035550102'],
    [...JUNK, '2025550101', '3035550102'],
  ]) {
    const file = await read(complaints(rows));
    expect({ ...file, lines: `${file.lines}` }).toEqual({
      lines: '+12025550101\n+13035550102\n',
      numbers: 2,
      skipped: JUNK.length,
    });
  }
});

test('a row with a stray quote costs no other row', async () => {
  const quoted = complaints(['2025550101', '2025550102', '2025550103']);
  const plain = quoted.replaceAll('"Loans, other"', 'Loans');
  for (const rows of [quoted.replace('other"', 'other'), plain.replace('Dayton', '"Dayton')]) {
    expect(await read(rows)).toMatchObject({ numbers: 3 });
  }
});

test('prefixes match, but none takes in a country, and no row lists all withheld callers', async () => {
  const file = await read('+1900*\n+33 162*\n+1*\n+44*\n*\nsip:anonymous@anonymous.invalid\n+44 20 7946 0123\n');
  const set = await numbersOf([file]);
  const callers = ['+19005550100', '+33162000001', '+442079460123', '+12025550100', 'sip:anonymous@anonymous.invalid'];
  expect(callers.map((caller) => set.has(caller))).toEqual([true, true, true, false, false]);
  expect(file.skipped).toBe(4);
});

test('national numbers are read as the country dials them, or as E.164 without its plus', async () => {
  const set = await numbersOf([await read('030 901820\n4930901821\n', 'DE')]);
  expect([set.has('+4930901820'), set.has('+4930901821')]).toEqual([true, true]);
});

test.each([
  ['', 'is empty'],
  ['\ufeff \r\n', 'is empty'],
  [HEADER, 'no usable number'],
  [complaints(['0000', '']), 'no usable number'],
  [complaints(['2.02555E+09']), 'a spreadsheet'],
  ['<!DOCTYPE html>\n<p>Call\n202-555-0100\n</p>', 'a web page'],
  ['<?xml version="1.0"?><Error>\n2025550100\n</Error>', 'a web page'],
  ['{"error":"quota",\n"call":\n2025550100}', 'JSON'],
  ['Service unavailable. For help call:\n1-800-555-0199\n', 'an error message'],
  ['503 Service Unavailable\nSupport: +1 800 555 0199\n', 'an error message'],
  ['PK\x03\x04\0\0', 'not a text file'],
])('%j is no feed', async (text, fault) => {
  expect(await read(text)).toEqual({ fault: expect.stringContaining(fault) });
});

test('a short feed may speak of errors in its notes', async () => {
  expect(await read('# Report an error to the desk\n202-555-0101 says the warranty expired\n')).toMatchObject({
    numbers: 1,
  });
});

test('national numbers without a country name the setting that is missing', async () => {
  expect((await readFeedFile(Buffer.from('2025550101\n'), undefined)).fault).toContain('"country"');
});
