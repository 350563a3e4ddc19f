import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseDuration } from '../../src/base/duration.js';
import { parseSubnet, SubnetSet } from '../../src/base/subnets.js';
import { decodeText, printable } from '../../src/base/text.js';
import { parseTime } from '../../src/cli/options.js';
import { loadSettings } from '../../src/settings/settings.js';
import { checkSipSettings } from '../../src/settings/sip-checks.js';
import { tempFolder } from '../support/cli.js';

const TEXT = 'René – “ok”';

test.each([
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE with a BOM', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['UTF-16BE without one', Buffer.from(TEXT, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from('Ren\xe9 \x96 \x93ok\x94', 'latin1')],
])('a file saved as %s is read', (_, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});

test('control characters cannot reach a terminal', () => {
  expect(printable('a\x1b[2J\n\u202eé')).toBe('a\\u001b[2J\\u000a\\u202eé');
});

test('durations and times', () => {
  expect(['90', '1.5m', '500 ms', '7D', '-1s', 'soon'].map(parseDuration)).toEqual([
    90_000,
    90_000,
    500,
    604_800_000,
    undefined,
    undefined,
  ]);
  for (const text of ['1687444148', '2023-06-22T14:29:08Z', '2023-06-22 16:29:08+02:00'])
    expect(parseTime(text)).toBe(1_687_444_148_000);
  for (const text of ['2023-02-30', '2023-13-01', '1687444148000', 'noon'])
    expect(() => parseTime(text)).toThrow('--at takes');
});

test('networks', () => {
  const set = new SubnetSet(['192.0.2.0/25', '[2001:db8::1]'].map(parseSubnet));
  expect(['192.0.2.127', '192.0.2.128', '2001:db8:0::1', 'name'].map((address) => set.has(address))).toEqual([
    true,
    false,
    true,
    false,
  ]);
  expect(['192.0.2.0/33', '192.0.2/24', '192.0.2.0/'].map(parseSubnet)).toEqual([undefined, undefined, undefined]);
});

describe('stirgate.yaml', () => {
  const BASE = 'trunks:\n  carrier:\n    sources: 192.0.2.0/24\n';
  const PBX = 'pbx:\n  targets: [udp://192.0.2.10]\n';
  const load = (text, environment = {}) => {
    const settings = loadSettings(join(tempFolder({ 's.yaml': text }), 's.yaml'), environment);
    checkSipSettings(settings);
    return settings;
  };

  test('reads the environment as text, never as YAML', () => {
    const settings = load(`${BASE}    username: 0042\n    password: \${SECRET}\n${PBX}`, { SECRET: 'a: #b' });
    expect(settings.trunks.carrier).toMatchObject({ username: '0042', password: 'a: #b' });
  });

  test('reads the environment inside a one-line list', () => {
    const text = `${BASE}pbx: { targets: [udp://\${HOST}:5070, "tcp://\${HOST}"] }\n`;
    expect(load(text, { HOST: '192.0.2.9' }).pbx.targets.map(({ host }) => host)).toEqual(['192.0.2.9', '192.0.2.9']);
  });

  test.each([
    [`${BASE}    taget: x\n${PBX}`, ':4: trunks.carrier: unknown key "taget"; the nearest known key is "target"'],
    [BASE, 'pbx: this is required'],
    [`${BASE}pbx:\n  targets:\n    - udp://a.example\n    - 192.0.2.10\n`, ':7: pbx.targets: expected udp://'],
    [`${BASE}    password: \${UNSET}\n${PBX}`, ':4: the environment variable UNSET is not set'],
    [`${BASE}    username: a\n${PBX}`, 'give both username and password'],
    [`${BASE}    target: udp://192.0.2.10:5060\n${PBX}`, 'is also a PBX target'],
    [`${BASE}pbx: { targets: "udp://127.0.0.1" }\n`, 'stirgate itself listens on'],
    [`${BASE}${PBX}listen: tls://127.0.0.1\n`, ':6: listen: a tls:// address needs tls.cert and tls.key'],
    [`${BASE}${PBX}pbx: {}\n`, ':6: "pbx" is written twice'],
    [`\`\`\`yaml\n${BASE}${PBX}\`\`\`\n`, ':1: this line was copied with an example'],
    [`${BASE}${PBX}\`\`\`\n`, ':6: this line was copied with an example'],
  ])('names line and cause (%#)', (text, expected) => {
    expect(() => load(text)).toThrow(expected);
  });
});
