// Value types shared by stirgate.yaml and the rule files. Every scalar arrives as the text that was typed.
import { z } from 'zod';
import { parseDuration } from './duration.js';
import { parseSubnet } from './subnets.js';

/** A text field that `read` turns into a value, or refuses by returning undefined. */
export function parsed<T>(expected: string, read: (text: string) => T | undefined) {
  return z.string({ error: `expected ${expected}` }).transform((text, context) => {
    const value = read(text);
    if (value !== undefined) return value;
    context.addIssue({ code: 'custom', message: `expected ${expected}, not "${text}"` });
    return z.NEVER;
  });
}

const FLAGS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

export const flag = parsed('true or false', (text) => FLAGS.get(text.toLowerCase()));
export const duration = parsed('a length of time such as 60s, 5m, 2h or 7d', parseDuration);
export const network = parsed('an address or a network such as 192.0.2.0/24', parseSubnet);

export function integer(least: number, most: number) {
  return parsed(`a whole number from ${least} to ${most}`, (text) =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined,
  );
}

export const byteSize = parsed('a size such as 64KB, 500MB or 2GB', (text) => {
  const match = /^(\d+(?:\.\d+)?) ?(?:([KMG])I?)?B?$/.exec(text.toUpperCase());
  return match ? Math.round(Number(match[1]) * 1024 ** ' KMG'.indexOf(match[2] ?? ' ')) : undefined;
});

/** A list, or one value standing for a list of one. */
export function listOf<T extends z.ZodType>(item: T) {
  return z.preprocess((value) => (value === undefined || Array.isArray(value) ? value : [value]), z.array(item));
}

/** A mapping in which an unknown key is an error that names the nearest known one. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown key "${issue.keys[0]}"; the nearest known key is "${nearest(issue.keys[0] ?? '', known)}"`
        : undefined,
  });
}

export function nearest(word: string, known: readonly string[]): string {
  const typed = word.slice(0, 64).toLowerCase();
  const distances = known.map((candidate) => editDistance(typed, candidate));
  return known[distances.indexOf(Math.min(...distances))] ?? '';
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 1; i <= from.length; i++) {
    const next = [i];
    for (let j = 1; j <= to.length; j++) {
      const change = (row[j - 1] as number) + (from[i - 1] === to[j - 1] ? 0 : 1);
      next[j] = Math.min(change, (row[j] as number) + 1, (next[j - 1] as number) + 1);
    }
    row = next;
  }
  return row[to.length] as number;
}
