import { z } from 'zod';
import { duration, section } from '../base/fields.js';
import { ownUrl } from './fields.js';

const YEAR = 366 * 86_400_000;
/** It names a folder too. */
const NAME = /^[a-z0-9][\w.-]{0,63}$/i;

const feed = section({
  // A browser's address bar escapes the braces.
  url: ownUrl
    .transform((text) => text.replace(/(\{|%7B)date(\}|%7D)/gi, '{date}'))
    .refine((text) => !/\{(?!date\})[\w-]*\}/.test(text), 'only {date} can stand in braces'),
  every: duration.refine((value) => value >= 1000, 'expected at least 1s').prefault('1d'),
  keep: duration.refine((value) => value <= YEAR, 'expected at most 366d').prefault('30d'),
}).refine(({ every, keep }) => keep >= every, {
  path: ['keep'],
  error: 'expected at least as long as "every", or the numbers are dropped between two fetches',
});

export const feedSettings = {
  feeds: z
    .record(z.string(), feed)
    .superRefine((feeds, context) => {
      const message = "a feed's name is made of letters, digits, - and _";
      for (const name of Object.keys(feeds)) {
        if (!NAME.test(name)) context.addIssue({ code: 'custom', path: [name], message });
      }
    })
    .default({}),
};
