import { duration, integer, parsed, section } from '../base/fields.js';
import { portsIn } from '../media/rtp/ports.js';
import { pathField } from './fields.js';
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
