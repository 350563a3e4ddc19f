import { z } from 'zod';
import { listOf, parsed, section } from '../base/fields.js';
import { pathField } from './fields.js';

const ATTESTATIONS = ['A', 'B', 'C', 'none'] as const;

const attest = parsed('A, B, C or none', (text) =>
  ATTESTATIONS.find((level) => level.toLowerCase() === text.toLowerCase()),
);
const text = z.string().min(1, 'expected some text');

export function signingSettings(folder: string) {
  const path = pathField(folder);
  const set = section({
    numbers: listOf(text).refine((numbers) => numbers.length > 0, 'expected at least one number'),
    key: path,
    certificate: path,
    x5u: text,
    attest,
    origid: text.optional(),
    form: z.enum(['full', 'compact']).default('full'),
  });
  return { signing: listOf(set).default([]) };
}
