import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from './reader.js';

const README = join(PROJECT, 'README.md');
const manual = readdirSync(join(PROJECT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => join(PROJECT, 'docs', name));

const prose = (file) => readFileSync(file, 'utf8').replace(/^```.*?^```/gms, '');

/** As GitHub makes them: lower case, without punctuation, and with a hyphen for each space. */
const anchorsOf = (file) =>
  [...prose(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksOf = (page) =>
  [
    ...prose(page)
      .replace(/`.*?`/g, '')
      .matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g),
  ].map(([link, path, anchor]) => ({
    place: `${relative(PROJECT, page)}: ${link.slice(1)}`,
    file: path ? join(dirname(page), path) : page,
    anchor,
  }));

test('every relative link leads to a file, and to a heading that is in it', () => {
  const links = [README, ...manual].flatMap(linksOf);
  const resolves = ({ file, anchor }) => existsSync(file) && (anchor === undefined || anchorsOf(file).includes(anchor));
  expect(links.filter(({ anchor }) => anchor).length).toBeGreaterThan(50);
  expect(links.filter((link) => !resolves(link)).map(({ place }) => place)).toEqual([]);
});

test('the README leads to every page', () => {
  const linked = linksOf(README).map(({ file }) => file);
  expect(manual.filter((page) => !linked.includes(page))).toEqual([]);
});
