import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { readYamlFile } from '../../src/base/yaml-file.js';
import { tempFolder } from '../support/cli.js';

const read = (content) => readYamlFile(join(tempFolder({ 'a.yaml': content }), 'a.yaml'), z.any()).value;
const withStray = (text) => Buffer.from(Buffer.from(text).toString('latin1').replace('?', '\xeb'), 'latin1');

test('a stray byte in UTF-8 is named with its line, unless it is in a comment', () => {
  expect(() => read(withStray('a: Müller\nb: |\n  one\n  Zo?\n'))).toThrow(/a.yaml:4: a character here is not UTF-8/);
  expect(() => read(withStray('\ufeffa: Zo?\n'))).toThrow(/a.yaml:1: /);
  expect(read(withStray('# Zo?\na: Müller\n'))).toEqual({ a: 'Müller' });
});

test('Windows-1252 that is UTF-8 in places, by chance, is still read', () => {
  const bytes = Buffer.from('a: \x84Gru\xdf\x93 \xab\xa0caf\xe9\xa0\xbb\n', 'latin1');
  expect(read(bytes)).toEqual({ a: '„Gruß“ « café »' });
});

test('thousands of rules may share an anchor, and the nearest one counts', () => {
  const rules = read(`- &x { a: [1] }\n${'- *x\n'.repeat(5000)}- &x two\n- *x\n`);
  expect([rules.length, rules[5000], rules.at(-1)]).toEqual([5003, { a: ['1'] }, 'two']);
});

test('aliases that multiply are refused with their line, and so is one without an anchor', () => {
  const levels = Array.from({ length: 12 }, (_, level) => `- &a${level + 1} [${`*a${level},`.repeat(10)}]\n`);
  expect(() => read(`- &a0 x\n${levels.join('')}`)).toThrow(/a.yaml:7: .* over a million values/);
  expect(() => read('a: b\nto: *7000\n')).toThrow(/a.yaml:2: no &7000 stands above .* put it in quotes/);
});
