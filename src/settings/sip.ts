import { isIP } from 'node:net';
import { z } from 'zod';
import { duration, flag, integer, listOf, parsed, section } from '../base/fields.js';
import { parseSubnet } from '../base/subnets.js';
import { isHostName, parseTarget } from '../sip/locator.js';
import { bracketed, defaultPort, unbracketed } from '../sip/network.js';
import { pathField } from './fields.js';

const listener = parsed('udp://, tcp:// or tls:// with an address and port, such as udp://0.0.0.0:5060', (text) => {
  const target = parseTarget(text.replace('//localhost', '//127.0.0.1'));
  if (!target || !isIP(target.host)) return undefined;
  return { transport: target.transport, address: target.host, port: target.port ?? defaultPort(target.transport) };
});

const target = parsed('udp://, tcp:// or tls:// with a host, such as udp://192.0.2.10:5060', (text) => {
  const value = parseTarget(text);
  return value?.port === 0 ? undefined : value;
});

const targets = listOf(target).refine((list) => list.length > 0, 'name at least one target');

const hostName = (text: string) => (isHostName(text.toLowerCase()) ? text.toLowerCase().replace(/\.$/, '') : undefined);
const source = parsed(
  'an address, a network such as 192.0.2.0/24, or a host name',
  (text) => parseSubnet(text) ?? hostName(text),
);

const hostAndPort = parsed('a host name or address, perhaps with a port', (text) => {
  const value = parseTarget(`udp://${isIP(text) ? bracketed(text) : text}`);
  return value && { host: bracketed(value.host), port: value.port };
});

function atLeast(least: number, words: string) {
  return duration.refine((value) => value >= least, `must be at least ${words}`);
}

const sipUser = parsed('a user name or number, without @ or spaces', (text) =>
  /^[\w.!~*'()&=+$%-]+$/.test(text) ? text : undefined,
);

const dialled = parsed('digits', (text) => (/^\+?[\d*#]+$/.test(text) ? text : undefined));
const headerName = parsed('the name of a header, such as P-Asserted-Identity, From or X-Twilio-VerStat', (text) =>
  /^[\w.!%*+`'~-]+$/.test(text) ? text : undefined,
);
const callerField = parsed('P-Asserted-Identity or From', (text) =>
  (['p-asserted-identity', 'from'] as const).find((key) => key === text.toLowerCase()),
);
export const ipAddress = parsed('an IP address, such as 198.51.100.200', (text) =>
  isIP(unbracketed(text)) ? unbracketed(text) : undefined,
);

const mediaAddress = parsed('an IP address such as 198.51.100.200, a host name, or auto', (text) =>
  isIP(unbracketed(text)) ? unbracketed(text) : hostName(text),
);
const probeInterval = duration.refine((value) => value === 0 || value >= 100, 'must be 0 or at least 100ms');

const trunk = section({
  sources: listOf(source)
    .refine((list) => list.length > 0, 'name at least one source')
    .default([]),
  target: listOf(target).default([]),
  mode: z.enum(['b2bua', 'redirect']).default('b2bua'),
  domain: hostAndPort.optional(),
  advertise: hostAndPort.optional(),
  trusted: flag.default(true),
  username: z.string().optional(),
  password: z.string().optional(),
  register: flag.default(false),
  'register-as': sipUser.optional(),
  'register-for': atLeast(10_000, '10s').prefault('10m'),
  'carrier-verdict': listOf(headerName).default([]),
  numbers: listOf(z.string()).default([]),
  'caller-from': callerField.optional(),
  'dial-prefix': dialled.optional(),
  'media-address': mediaAddress.optional(),
  'probe-every': probeInterval.prefault('30s'),
  fallback: z.string().optional(),
  e164: flag.default(false),
});

const pbx = section({
  targets: targets.default([]),
  domains: z.record(z.string(), targets).default({}),
  sources: listOf(source).default([]),
  advertise: hostAndPort.optional(),
  trusted: flag.default(true),
  'probe-every': probeInterval.prefault('5s'),
  'failover-after': atLeast(100, '100ms').prefault('1500ms'),
});

export function sipSettings(folder: string) {
  const path = pathField(folder);
  return {
    listen: listOf(listener)
      .refine((list) => list.length > 0, 'name at least one address')
      .default([]),
    advertise: hostAndPort.optional(),
    trunks: z.record(z.string(), trunk.prefault({})).default({}),
    outbound: z.enum(['first', 'by-caller']).optional(),
    pbx: pbx.prefault({}),
    tls: section({
      cert: path.optional(),
      key: path.optional(),
      ca: path.optional(),
      'client-certificates': z.enum(['off', 'optional', 'required']).default('off'),
    }).prefault({}),
    emergency: listOf(dialled).default([]),
    limits: section({
      calls: integer(1, 10_000_000).default(100_000),
      connections: integer(1, 1_000_000).default(1000),
      lag: atLeast(10, '10ms').prefault('200ms'),
      'longest-call': atLeast(1000, '1s').prefault('12h'),
      'longest-ring': atLeast(1000, '1s').prefault('10m'),
      'idle-connection': atLeast(1000, '1s').prefault('15m'),
    }).prefault({}),
    stop: section({ drain: duration.prefault('8s'), 'hang-up': flag.default(false) }).prefault({}),
    'screening-errors': z.enum(['fail-open', 'fail-closed']).default('fail-open'),
    log: section({
      level: z.enum(['info', 'warn', 'error']).default('info'),
      format: z.enum(['auto', 'json', 'text']).default('auto'),
    }).prefault({}),
  };
}

type SipKeys = z.output<z.ZodObject<ReturnType<typeof sipSettings>>> & { http?: unknown };

/** A site with `http` alone is only asked about calls, and opens no SIP port. Any other needs a trunk and a PBX. */
export function completeSip<Keys extends SipKeys>(keys: Keys, context: z.RefinementCtx): Keys {
  const missing = (path: string[], message = 'this is required') => {
    context.addIssue({ code: 'custom', path, message });
    return keys;
  };
  const trunks = Object.entries(keys.trunks);
  const overSip = trunks.filter(([, trunk]) => trunk.sources.length > 0 || trunk.target.length > 0 || trunk.register);
  if (keys.http && keys.listen.length + keys.pbx.targets.length + overSip.length === 0) return keys;
  if (trunks.length === 0) return missing(['trunks'], 'name at least one trunk');
  const [lacking] =
    (keys.http && overSip.length > 0 ? overSip : trunks).find(([, trunk]) => trunk.sources.length === 0) ?? [];
  if (lacking !== undefined) return missing(['trunks', lacking, 'sources']);
  const pbxBegun = keys.pbx.sources.length + Object.keys(keys.pbx.domains).length > 0;
  if (keys.pbx.targets.length === 0) return missing(pbxBegun ? ['pbx', 'targets'] : ['pbx']);
  const loopback = (['udp', 'tcp'] as const).map((transport) => ({ transport, address: '127.0.0.1', port: 5060 }));
  return keys.listen.length > 0 ? keys : { ...keys, listen: loopback };
}
