import { resolve } from 'node:path';
import { z } from 'zod';
import { byteSize, duration, flag, integer, listOf, network, parsed, section } from '../base/fields.js';
import { isUrl } from '../pki/fetching/download.js';
import { URL_FEATURES } from '../pki/fetching/fetch-limits.js';
import { COUNTRIES } from '../pki/roots/countries.js';
import { readFingerprint } from '../pki/x509/certificate.js';
import { pathField } from './fields.js';

const country = parsed(`${[...COUNTRIES.keys()].join(' or ')} (for other roots, use trust.anchors)`, (text) =>
  COUNTRIES.has(text.trim().toUpperCase()) ? text.trim().toUpperCase() : undefined,
);
const atLeast = (field: typeof duration, least: number, words: string) =>
  field.refine((value) => value >= least, `expected at least ${words}`);
const seconds = atLeast(duration, 1000, '1s');
const wait = atLeast(duration, 10, '10ms');
const size = atLeast(byteSize, 1024, '1KB');

export function trustSettings(folder: string) {
  const path = pathField(folder);
  const pathOrUrl = parsed('a path or a URL', (text) =>
    isUrl(text) ? text : text ? resolve(folder, text) : undefined,
  );
  const pinOrPath = parsed(
    'a path, or "sha256:" and 64 hexadecimal digits',
    (text) => readFingerprint(text) ?? (/^(sha-?\d+:|$)/i.test(text) ? undefined : resolve(folder, text)),
  );
  return {
    trust: section({
      countries: listOf(country).default([]),
      anchors: path.optional(),
      'domain-anchors': path.optional(),
      intermediates: path.optional(),
      administrator: listOf(pinOrPath).default([]),
      'ca-list': listOf(pathOrUrl).default([]),
      crls: listOf(pathOrUrl).default([]),
      'require-crl': flag.default(false),
      refresh: seconds.prefault('1h'),
      cache: section({
        size: integer(1, 100_000).default(10_000),
        lifetime: seconds.prefault('24h'),
        'failure-lifetime': seconds.prefault('30s'),
        'outage-lifetime': duration.prefault('7d'),
      }).prefault({}),
    }).prefault({}),
    fetch: section({
      ca: path.optional(),
      allow: listOf(network).default([]),
      ports: listOf(integer(1, 65_535)).default([443, 8443]),
      permit: listOf(z.enum(URL_FEATURES)).default([]),
      redirects: integer(0, 10).default(0),
      timeout: wait.prefault('2s'),
      'list-timeout': wait.prefault('30s'),
      'max-size': size.prefault('64KB'),
      'max-list-size': size.prefault('16MB'),
      'max-in-flight': integer(1, 4096).default(128),
      'max-per-host': integer(1, 4096).default(16),
    }).prefault({}),
  };
}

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
