import { z } from 'zod';
import { byteSize, duration, flag, section } from '../base/fields.js';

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
