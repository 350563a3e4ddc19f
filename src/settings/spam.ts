import { z } from 'zod';
import { duration, listOf, parsed, section } from '../base/fields.js';
import { ownUrl } from './fields.js';

const reportCode = parsed('a code for the PBX to dial, in quotes, such as "*77"', (text) =>
  /^[\d*#]{2,16}$/.test(text) ? text : undefined,
);

const lookup = section({
  url: ownUrl,
  timeout: duration.refine((value) => value >= 10 && value <= 5000, 'expected 10ms to 5s').prefault('300ms'),
});

export const spamSettings = {
  spam: section({
    traps: listOf(z.string()).default([]),
    'report-code': reportCode.optional(),
    lookup: lookup.optional(),
  }).prefault({}),
};
