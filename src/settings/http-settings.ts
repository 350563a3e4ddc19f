import { isIPv6 } from 'node:net';
import { z } from 'zod';
import { listOf, network, parsed, section } from '../base/fields.js';
import { pathField } from './path-field.js';

const listen = parsed('an address and port such as 127.0.0.1:8080, or only a port', (text) => {
  const match = /^(?:http:\/\/)?(?:(?:\[(.+)\]|([\w.-]+))?:)?(\d{1,5})\/?$/i.exec(text.trim());
  if (!match || Number(match[3]) > 65535 || (match[1] !== undefined && !isIPv6(match[1]))) return undefined;
  return { host: (match[1] ?? match[2] ?? '127.0.0.1').toLowerCase(), port: Number(match[3]) };
});

const hostName = parsed('a host name such as stirgate.example.com', (text) =>
  /^([\w-]+(?:\.[\w-]+)*)\.?(?::\d+)?$/.exec(text.trim())?.[1]?.toLowerCase(),
);

export function httpSettings(folder: string) {
  const path = pathField(folder);
  return {
    http: section({
      listen: listen.prefault('127.0.0.1:8080'),
      hosts: listOf(hostName).default([]),
      proxies: listOf(network).default([]),
      tls: section({ cert: path, key: path }).optional(),
      trunk: z.string().min(1).default('http'),
      'block-list': z.string().min(1).optional(),
      'allow-list': z.string().min(1).optional(),
    }).optional(),
  };
}
