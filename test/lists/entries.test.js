import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editList } from '../../src/lists/edit.js';
import { tidyNote } from '../../src/lists/remark.js';
import { findEntries } from '../../src/lists/search.js';
import { listOf, utf16 } from '../policy/support.js';
import { tempFolder } from '../support/cli.js';

const NEW = '+13105550101';
const NOW = Date.UTC(2026, 0, 15);
const MARCH = Date.UTC(2026, 2, 1);
const US = { country: 'US', now: NOW };
const saved = (content) => join(tempFolder({ 'list.csv': content }), 'list.csv');
const entriesOf = async (file, query) => (await findEntries({ file }, 'US', { limit: 100, ...query })).entries;

const FORMS = [
  ['an empty file', ''],
  ['plain text', '# blocked\n2025550100\n'],
  ['a table without notes', 'name;number\r\nJo;2025550100\r\n'],
  ['a table with notes', 'note,number\nold,2025550100\n'],
  ['a table without a header', '2025550100,Jo\n'],
  ['Windows-1252', Buffer.from('Zo\xeb;(202) 555-0100\r\n', 'latin1')],
  ['UTF-16 with tabs', utf16('Jo\t2025550100\r\n')],
  ["Asterisk's keys", '/blacklist/2025550100 : 1\n'],
];
const NOTES = [
  'Zoë, of "Acme"; a | b',
  'call 202-555-0199 instead',
  '=1+1',
  '# 北京',
  'x'.repeat(200),
  'a ::: 2025550188',
];

test.each(FORMS)('a note and an expiry come back from %s, and add no other number', async (_, content) => {
  const random = fc.sample(fc.string({ unit: 'grapheme' }), { seed: 5, numRuns: 10 }).map(tidyNote);
  for (const note of [...NOTES, ...random]) {
    const file = saved(content);
    const before = (await entriesOf(file)).map(({ number }) => number);
    await editList(file, { add: [{ number: NEW, note, expires: MARCH }] }, US);
    const after = await entriesOf(file);
    expect(
      after.map(({ number }) => number),
      note,
    ).toEqual([...before, NEW]);
    expect(after.at(-1)).toMatchObject({ note, expires: MARCH });
    await editList(file, { remove: [NEW] }, US);
    expect(readFileSync(file)).toEqual(Buffer.from(content));
  }
});

test('an entry matches until it expires, unless another row keeps it', async () => {
  const rows = ['2025550100', '+1900*', 'sip:jo@example.com', '2025550102'].map(
    (entry) => `${entry} # expires=2026-03-01\n`,
  );
  const { numbers } = await listOf(`2025550103\n${rows.join('')}2025550102\n2025550103 # expires=2026-03-01\n`);
  const parties = ['+12025550100', '+19005550100', 'sip:jo@example.com', '+12025550102', '+12025550103'];
  expect(parties.filter((party) => numbers.has(party, MARCH - 1))).toEqual(parties);
  expect(parties.filter((party) => numbers.has(party, MARCH))).toEqual(parties.slice(3));
});

test('only the exact mark is an expiry: no column, comment or note is taken for one', async () => {
  const file = saved('number,expires\n2025550100,2020-01-01\n2025550102 # expires 2020-01-01,\n');
  await editList(file, { add: [{ number: NEW, note: 'expires=2020-01-01' }] }, US);
  expect(await entriesOf(file, { inForceAt: NOW })).toHaveLength(3);
});

test('adding a number whose entry has expired brings that entry back, with its note', async () => {
  const file = saved(`${NEW} # expires=2020-01-01 old\n`);
  await editList(file, { add: [{ number: NEW }] }, US);
  expect(readFileSync(file, 'utf8')).toBe(`${NEW} # old\n`);
});

test.each([
  ['Card services: 202-555-0101\n', 'Card services'],
  ['1. 202-555-0101 card services\n', 'card services'],
  ['First Name,Last Name,Birthday,Mobile Phone\nJo,Núñez,1990-01-01,202-555-0101\n', 'Jo Núñez'],
  ['BEGIN:VCARD\nFN:Jo\\, Jr.\nTEL:202-555-0101\nEND:VCARD\n', 'Jo, Jr.'],
  ["'+12025550101\n", ''],
])('what %j says of its number is its note', async (content, note) => {
  expect(await entriesOf(saved(content))).toMatchObject([{ number: '+12025550101', note }]);
});

test('a search finds part of a number, a note without its accents, and a prefix that covers a number', async () => {
  const file = saved('2025550100 # Café\n+1900*\n3105550101\n');
  const found = async (text) => (await entriesOf(file, { text })).map(({ line }) => line);
  expect(await Promise.all(['555-01', 'CAFE', '(900) 555-0123', 'tea'].map(found))).toEqual([[1, 3], [1], [2], []]);
  expect(await findEntries({ file }, 'US', { offset: 1, limit: 1 })).toMatchObject({
    entries: [{ line: 2 }],
    more: true,
  });
});
