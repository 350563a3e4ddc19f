import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { createLabPki, createSigner } from '../../../src/lab/pki/pki.js';
import { openSigner } from '../../../src/service/wiring/signer.js';
import { loadSettings } from '../../../src/settings/settings.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/fake-clock.js';
import { memoryLog } from '../../support/live-service.js';
import { DATE, IAT, identity, invite, NOW, SDP } from '../support.js';

const DAY = 86_400_000;
const { intermediate, signer } = await createLabPki({
  numbers: [{ start: '12025550100', count: 10 }],
  notAfter: NOW + 30 * DAY,
});
const { privateKey } = signer;
const sameKey = async (options) => (await createSigner(intermediate, { privateKey, ...options })).chain;
const files = {
  'sign.key': signer.key,
  'sign.pem': signer.chain,
  'other.pem': intermediate.certificate,
  'domain.pem': await sameKey({ domains: ['example.com'] }),
  'gateway.pem': await sameKey({ spc: '1234', constraints: { permittedValues: { attest: ['C'] } } }),
};
const SET = {
  numbers: ['+1202555*'],
  key: 'sign.key',
  certificate: 'sign.pem',
  x5u: 'https://a.example/c',
  attest: 'B',
};

async function open(sets, clock = new FakeClock(NOW), log = memoryLog()) {
  const keys = { trunks: { carrier: { sources: '127.0.0.1' } }, pbx: { targets: 'udp://127.0.0.2' }, country: 'US' };
  const signing = sets.map((set) => ({ ...SET, ...set }));
  const folder = tempFolder({ ...files, 'stirgate.yaml': stringify({ ...keys, signing }) });
  return openSigner(loadSettings(join(folder, 'stirgate.yaml')), { clock, log });
}

const claimsOf = (request) => JSON.parse(Buffer.from(request.get('identity').split('.')[1], 'base64url'));

test('without a set there is no signer', async () => {
  expect(await open([])).toBeUndefined();
});

test('a listed number gets a Date and a token in E.164, under the most exact set', async () => {
  const outbound = await open([{}, { numbers: ['(202) 555-0101'], attest: 'a', origid: 'desk' }]);
  const request = invite([], { from: '<sip:2025550101@pbx>', to: '<sip:3035550100@carrier>', body: SDP });
  const result = await outbound.sign(request, { fullForm: false });
  expect(result).toEqual({
    signed: true,
    form: 'full',
    attest: 'A',
    report: `..${/\.([\w-]+);/.exec(request.get('identity'))[1]}`,
  });
  expect(request.get('date')).toBe(DATE);
  expect(claimsOf(request)).toEqual({
    attest: 'A',
    dest: { tn: ['13035550100'] },
    iat: IAT,
    orig: { tn: '12025550101' },
    origid: 'desk',
  });
  expect((await outbound.sign(invite(), { fullForm: false })).attest).toBe('B');
});

test('the compact form gives way to the full one on request', async () => {
  const outbound = await open([{ attest: 'none', form: 'compact' }]);
  for (const [fullForm, form, start] of [
    [false, 'compact', '..'],
    [true, 'full', 'ey'],
  ]) {
    const request = invite();
    expect((await outbound.sign(request, { fullForm })).form).toBe(form);
    expect(request.get('identity').slice(0, 2)).toBe(start);
  }
});

test.each([
  ['not among the numbers', invite([], { from: '<tel:+13035550100>' })],
  ['not among the numbers', invite(['P-Asserted-Identity: <tel:+13035550100>'])],
  ['does not cover', invite([], { from: '<tel:+12025550110>' })],
  ['more than 60 s', invite(['Date: Thu, 15 Jan 2026 11:00:00 GMT'])],
  ['already signed', invite([identity('shaken')])],
])('a call goes unsigned and untouched: %s', async (reason, request) => {
  const before = request.toWire();
  const result = await (await open([{}])).sign(request, { fullForm: false });
  expect(result).toEqual({ signed: false, reason: expect.stringContaining(reason) });
  expect(request.toWire()).toBe(before);
});

test('an expired certificate warns and signs nothing, but does not stop the service', async () => {
  const log = memoryLog();
  const outbound = await open([{}], new FakeClock(NOW + 31 * DAY), log);
  expect(log.lines).toMatchObject([{ level: 'warn' }]);
  expect((await outbound.sign(invite(), { fullForm: false })).reason).toContain('not valid at this time');
});

describe('start-up stops with the line and the cause', () => {
  test.each([
    ['holds no certificate for this key', [{ certificate: 'other.pem' }]],
    ['no well-formed TNAuthList', [{ certificate: 'domain.pem' }]],
    ['does not permit "B" as attest', [{ certificate: 'gateway.pem' }]],
    ['does not cover +12025550110', [{ numbers: ['+12025550110'] }]],
    ['not "202555*"', [{ numbers: ['202555*'] }]],
    ['in an earlier set too', [{}, {}]],
    ['SHAKEN has no compact form', [{ form: 'compact' }]],
    ['holds no private key', [{ key: 'sign.pem' }]],
    ['not the key itself', [{ key: signer.key }]],
  ])('%s', async (cause, sets) => {
    const { message } = await open(sets).catch((error) => error);
    expect(message).toMatch(/stirgate\.yaml:\d+: signing\./);
    expect(message).toContain(cause);
    expect(message).not.toContain(signer.key.split('\n')[2].slice(0, 16));
  });
});
