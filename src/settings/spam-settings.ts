import { z } from 'zod';
import { listOf, parsed, section } from '../base/fields.js';

const reportCode = parsed('a code for the PBX to dial, in quotes, such as "*77"', (text) =>
  /^[\d*#]{2,16}$/.test(text) ? text : undefined,
);

export function spamSettings() {
  return {
    spam: section({
      traps: listOf(z.string()).default([]),
      'report-code': reportCode.optional(),
    }).prefault({}),
  };
}
