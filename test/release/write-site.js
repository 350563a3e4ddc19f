// Wrote site-24d53db. It runs in a checkout of that commit, and its imports are that commit's: see README.md.
import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { startService } from '../../src/config/service.js';
import { loadSettings } from '../../src/config/settings.js';
import { signMessage } from '../../src/identity/signer.js';
import { startRedis } from '../interop/support/redis.js';
import { test } from '../interop/support/test.js';
import { stirgate } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { answeredCall, Peer } from '../support/peer.js';
import { dumpRedis, json, jsonRows, publishPki, SITE, START, startNode, write } from './writer.js';

const SETTINGS = `listen: udp://127.0.0.1:11060
trunks:
  carrier: { sources: [127.0.0.1/32], target: "udp://127.0.0.1:11080" }
pbx:
  targets: ["udp://127.0.0.1:11070"]
  probe-every: 0s
country: US
trust:
  anchors: certs
  administrator: administrator
  ca-list: https://127.0.0.1:11443/ca-list
  crls: https://127.0.0.1:11443/crl
fetch: { ca: repository-root.pem, allow: 127.0.0.1, ports: 11443 }
signing:
  - numbers: ["+1202555019*"]
    key: signing/key.pem
    certificate: signing/chain.pem
    x5u: https://127.0.0.1:11443/office.pem
    attest: A
policies: policies
data: data
http: { listen: "127.0.0.1:0" }
call-log: { max-age: 90d, max-size: 2GB }
`;

const RULES = `redress: { url: "https://example.com/blocked-calls" }
on: { bad-credential: reject }
rules:
  - { name: allowed callers, if: { caller-in: lists/allowed.csv }, then: allow }
  - { name: blocked callers, if: { caller-in: lists/blocked.csv }, then: reject }
  - { name: complaints, if: { caller-in: lists/complaints.csv }, then: { action: divert, to: "7000" } }
  - { name: replays, if: { replayed: true }, then: { action: label, text: "Copy?" } }
  - { name: we called, if: { we-called: 30d }, then: { action: label, text: Known } }
  - { name: bursts, if: { rate: { per: caller, over: 2, within: 1h } }, then: { action: reject, code: 486 } }
tests:
  - { name: a third call is busy, call: { caller: +12025550150, rate: 3 }, expect: { action: reject, code: 486 } }
`;

test('write the site', async ({ rig }) => {
  mkdirSync(SITE);
  expect((await stirgate(['init'], { cwd: SITE })).code).toBe(0);
  const pki = await publishPki(11443, { good: '1234', revoked: '6666' });
  write({
    'stirgate.yaml': SETTINGS,
    'policies/default.yaml': RULES,
    'policies/to/trial.example.yaml': 'mode: monitor\nrules: [{ name: on trial, then: reject }]\n',
    'policies/from/partner.example.yaml': 'trunks: [carrier]\nrules: [{ name: partner, then: allow }]\n',
    'policies/lists/complaints.csv': '\ufeffName;Phone\r\nCafé;(202) 555-0130\r\nPremium;+1900*\r\n',
  });
  appendFileSync(join(SITE, 'policies/lists/blocked.csv'), '202-555-0120 # typed by hand\n');

  const redis = await startRedis(rig);
  const carrier = await Peer.open('udp', { port: 11080 });
  const pbx = await Peer.open('udp', { port: 11070 });
  const clock = new FakeClock(START);
  const around = { code: { loadSettings, signMessage, startService }, ...pki, redis, carrier, pbx, clock };
  const { service, api, signed, talk, refused, warnings } = await startNode(around);
  const from = (last, options) => carrier.invite({ caller: `+120255501${last}`, ...options });

  const named = carrier.invite({ headers: { From: '"Alice" <sip:+12025550100@carrier.example>;tag=alice' } });
  await talk(carrier, pbx, await signed(named, 'good', { name: 'Alice Ltd', callReason: 'Your order' }), 42);
  await refused(await signed(from('01'), 'revoked'));
  await refused(from('20'));
  await talk(carrier, pbx, from('30'));
  await talk(carrier, pbx, from('40', { uri: 'sip:+12025550199@trial.example' }));
  await talk(carrier, pbx, from('50'));
  await talk(carrier, pbx, from('50'));
  await talk(carrier, pbx, from('21'));
  await talk(carrier, pbx, from('22'));
  await talk(pbx, carrier, pbx.invite({ caller: '+12025550199', called: '+12025550160' }));
  await talk(pbx, carrier, pbx.invite({ caller: '+12025550198', called: '911' }));

  const identity = (await signed(from('02'), 'good', { attest: 'B' })).get('identity');
  const parties = { from: { tn: '12025550102' }, to: { tn: ['12025550199'] } };
  await api('/stir/v1/verification', { verificationRequest: { ...parties, time: clock.now() / 1000, identity } });
  await clock.advance(1000);
  const standing = await answeredCall(carrier, pbx, await signed(from('03'), 'good'));
  await clock.advance(1000);

  const logged = async () => (await api('/api/calls')).calls;
  await vi.waitUntil(async () => (await logged()).length === 11, { timeout: 20_000 });
  const calls = await logged();
  const lists = (last) => `/console/api/calls/${calls.find(({ caller }) => caller.endsWith(last)).id}`;
  await api(`${lists('0121')}/lists`, { list: 'block', edit: 'add' });
  await api(`${lists('0100')}/lists`, { list: 'allow', edit: 'add' });
  const { undo } = await api(`${lists('0122')}/lists`, { list: 'block', edit: 'add' });
  await api(`${lists('0122')}/undo`, { change: undo });

  const records = await Promise.all(calls.map(({ id }) => api(`/api/calls/${id}`)));
  await service.stop();
  const wires = { invite: standing.invite.toWire(), answer: standing.answer.wire, received: standing.received.wire };
  write({
    'outside/calls.json': jsonRows(records),
    'outside/standing-call.json': json(wires),
    'outside/redis.json': json(await dumpRedis(redis)),
  });
  expect(warnings()).toEqual([expect.stringContaining('made an access token'), 'outbound emergency call']);
});
