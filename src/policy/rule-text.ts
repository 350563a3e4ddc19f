// Parses and checks a rule file in one step, and cuts the result into pages of plain data that can cross threads.
import { z } from 'zod';
import { InputError } from '../base/input-error.js';
import { decodeText, readBytes } from '../base/text.js';
import { type KeyPath, readYamlFile } from '../base/yaml-file.js';
import { EntryReader } from '../lists/entry.js';
import { groupsOf } from './conditions.js';
import type { RuleFile } from './model.js';
import { ruleFileSchema } from './schema.js';

export interface TextRequest {
  file: string;
  role: RuleFile['role'];
  country: string | undefined;
}

export interface RulePage {
  /** A part of the file as it is written, which passes the schema by itself. */
  written: { rules?: { if?: unknown }[]; tests?: unknown[] };
  /** Of each of its rules or tests. */
  lines: number[];
  /** For each of its rules, the lists that it names, with the line of each. */
  lists?: [name: string, line: number][][];
  /** The file holds nothing, not even a comment. */
  blank?: boolean;
}

const PAGE = 50;

/** The first page has the file's own settings. Throws an InputError for a bad file. */
export function readPages({ file, role, country }: TextRequest): RulePage[] {
  let written: RulePage['written'] = {};
  const keepWritten = (value: typeof written) => {
    written = value;
    return value;
  };
  const { value, lineOf } = readYamlFile(file, z.preprocess(keepWritten, ruleFileSchema));
  const refuse = (path: KeyPath, cause: string) => new InputError(cause, { file, line: lineOf(path) });
  if (value.trunks && role !== 'from') {
    throw refuse(['trunks'], 'trunks: only a from/ file has this; a rule can use the condition "trunk"');
  }

  const entries = new EntryReader(country);
  const lists = value.rules.map((rule, index) =>
    groupsOf(rule.if ?? {}, ['rules', index, 'if']).flatMap(({ when, path }) => {
      for (const key of ['caller', 'called'] as const) {
        for (const [place, text] of when[key]?.entries() ?? []) {
          const entry = entries.read(text);
          if ('fault' in entry) throw refuse([...path, key, place], `${key}: ${entry.fault}`);
        }
      }
      return (['caller-in', 'called-in'] as const).flatMap((key) =>
        (when[key] ?? []).map((name): [string, number] => [name, lineOf([...path, key])]),
      );
    }),
  );

  const { rules = [], tests = [], ...settings } = written;
  const blank = Object.keys(written).length === 0 && decodeText(readBytes(file, 2 ** 20)).trim() === '';
  const pages: RulePage[] = [{ written: settings, lines: [], blank }];
  for (const [key, items] of [
    ['rules', rules],
    ['tests', tests],
  ] as const) {
    for (let start = 0; start < items.length; start += PAGE) {
      const part = items.slice(start, start + PAGE);
      const lines = part.map((_, step) => lineOf([key, start + step]));
      pages.push({ written: { [key]: part }, lines, lists: key === 'rules' ? lists.slice(start, start + PAGE) : [] });
    }
  }
  return pages;
}
