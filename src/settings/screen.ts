import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isSupportedCountry } from 'libphonenumber-js';
import { z } from 'zod';
import { byteSize, duration, flag, integer, listOf, parsed, section } from '../base/fields.js';
import { portsIn } from '../media/rtp/ports.js';
import { ownUrl, pathField } from './fields.js';
import { ipAddress } from './sip.js';

const digit = parsed('random, or one digit', (text) => (/^(\d|random)$/i.test(text) ? text.toLowerCase() : undefined));

const ports = parsed('a range of UDP ports from 1024 up that holds an even one, such as 40000-40199', (text) => {
  const [, first, last = first] = /^(\d+)(?:\s*[-–:]\s*(\d+))?$/.exec(text) ?? [];
  const range = { first: Number(first), last: Number(last) };
  return range.first >= 1024 && range.last <= 65535 && portsIn(range) > 0 ? range : undefined;
});

export function challengeSettings(folder: string) {
  return {
    challenge: section({
      digit: digit.default('random'),
      tries: integer(1, 5).default(2),
      wait: duration.refine((value) => value >= 100 && value <= 60_000, 'must be from 100ms to 60s').prefault('5s'),
      max: integer(1, 1000).default(50),
      ports: ports.prefault('40000-40199'),
      address: ipAddress.optional(),
      prompt: pathField(folder).optional(),
      remember: duration.optional(),
    }).prefault({}),
  };
}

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

const REDIS_FORM =
  'expected a URL such as redis://127.0.0.1:6379 or rediss://:password@host:6380/0, with any / ? # % in the password percent-encoded';

function isRedisUrl(text: string): boolean {
  try {
    const { protocol, hostname, pathname, search, hash } = new URL(text);
    // Throws on a broken escape in the password.
    decodeURIComponent(text);
    return /^rediss?:$/.test(protocol) && hostname !== '' && /^(\/\d{0,5})?$/.test(pathname) && !search && !hash;
  } catch {
    return false;
  }
}

export const storeSettings = {
  // The error does not quote the value, which may hold a password.
  redis: z.string({ error: REDIS_FORM }).refine(isRedisUrl, REDIS_FORM).optional(),
  // The default leaves room for a late timer within 20 ms.
  'redis-timeout': duration.refine((wait) => wait >= 1 && wait <= 1000, 'expected 1ms to 1s').prefault('15ms'),
  'call-log': section({
    enabled: flag.default(true),
    'max-age': duration.refine((age) => age >= 60_000, 'expected at least 1m, such as 90d').prefault('90d'),
    'max-size': byteSize.refine((size) => size >= 2 ** 20, 'expected at least 1MB, such as 2GB').prefault('2GB'),
  }).prefault({}),
};

const country = parsed('a two-letter country code such as US or GB', (text) => {
  const code = text.toUpperCase();
  return isSupportedCountry(code) ? code : undefined;
});

export function screenSettings(folder: string) {
  const path = pathField(folder);
  return {
    country: country.optional(),
    policies: path.optional(),
    data: path.prefault('data'),
    ...storeSettings,
  };
}

/** The folder that is named, or else `policies` beside the settings if it exists. */
export function policiesFolder(settings: { policies?: string | undefined; folder: string }): string | undefined {
  const usual = join(settings.folder, 'policies');
  return settings.policies ?? (existsSync(usual) ? usual : undefined);
}
