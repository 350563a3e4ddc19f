import { isIPv6 } from 'node:net';
import { z } from 'zod';
import { listOf, network, parsed, section } from '../base/fields.js';
import { pathField } from './fields.js';

const listen = parsed('an address and port such as 127.0.0.1:8080, or only a port', (text) => {
  const match = /^(?:http:\/\/)?(?:(?:\[(.+)\]|([\w.-]+))?:)?(\d{1,5})\/?$/i.exec(text.trim());
  if (!match || Number(match[3]) > 65535 || (match[1] !== undefined && !isIPv6(match[1]))) return undefined;
  return { host: (match[1] ?? match[2] ?? '127.0.0.1').toLowerCase(), port: Number(match[3]) };
});

const hostName = parsed('a host name such as stirgate.example.com', (text) =>
  /^([\w-]+(?:\.[\w-]+)*)\.?(?::\d+)?$/.exec(text.trim())?.[1]?.toLowerCase(),
);

const namedToken = section({
  role: z.enum(['admin', 'viewer', 'pbx']),
  // The error does not quote the value.
  token: z
    .string()
    .trim()
    .regex(/^[ -~]{16,1024}$/, 'a token is 16 to 1,024 ASCII characters; "openssl rand -hex 24" makes one'),
});

const tokens = z.record(z.string(), namedToken).superRefine((named, context) => {
  const holders = new Map<string, string>();
  for (const [name, { token }] of Object.entries(named)) {
    const refuse = (message: string) => context.addIssue({ code: 'custom', path: [name], message });
    if (name === 'main') refuse('"main" is the name of the token in the data folder or STIRGATE_TOKEN; choose another');
    if (holders.has(token))
      refuse(`"${holders.get(token)}" has the same token, so the audit trail could not tell them apart`);
    holders.set(token, name);
  }
});

export function httpSettings(folder: string) {
  const path = pathField(folder);
  return {
    http: section({
      listen: listen.prefault('127.0.0.1:8080'),
      hosts: listOf(hostName).default([]),
      proxies: listOf(network).default([]),
      tls: section({ cert: path, key: path }).optional(),
      tokens: tokens.default({}),
      trunk: z.string().min(1).default('http'),
      'block-list': z.string().min(1).optional(),
      'allow-list': z.string().min(1).optional(),
    }).optional(),
  };
}
