import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { calleeAnswers } from './scenarios/plain-calls.js';
import { callerSteps, hungUpOn, pause, receive, respond, scenario } from './scenarios/steps.js';
import { freePort } from './support/rig.js';
import { startSipp } from './support/sipp.js';
import { startStirgate } from './support/stirgate.js';
import { test } from './support/test.js';

const CALL = fileURLToPath(new URL('fixtures/softphone-challenge.js', import.meta.url));
const KEEPS_FIRST_KEY = /baresip v1\./.test(spawnSync('baresip', ['-h'], { encoding: 'utf8' }).stdout);

test.for(['udp', 'tls'])(
  'over %s, baresip hears the prompt, presses the key that it names, and then talks directly to another',
  async (transport, { rig }) => {
    // baresip binds its RTP sockets to every interface, so the call runs where loopback is the only one.
    const onLoopbackOnly = [
      '--map-root-user',
      '--net',
      'sh',
      '-c',
      `ip link set lo up && ip address add 127.0.0.2/32 dev lo && exec "$@"`,
      'sh',
    ];
    const promptOnly = transport === 'tls' && KEEPS_FIRST_KEY ? ['prompt-only'] : [];
    if (promptOnly.length > 0)
      console.log('SKIPPED: the caller hearing the callee over SRTP, since baresip 1 takes no new key');
    const result = JSON.parse(
      await rig.run('unshare', [...onLoopbackOnly, process.execPath, CALL, transport, ...promptOnly]),
    );

    expect(Math.min(result.prompt.opening, result.prompt.best)).toBeGreaterThan(0.9);
    expect(result.prompt.second).toBeLessThan(0.8);
    expect(result).toMatchObject({ rangEarly: false, mark: 'passed', ports: [2, 0] });
    expect(Math.min(...result.talking, ...result.resumed, ...result.withoutStirgate)).toBeGreaterThan(0.9);
    const [first] = result.origins;
    expect(result.origins).toEqual([1, 2, 3, 4].map((version) => first.replace(' 1 IN', ` ${version} IN`)));
  },
);

const audio = (owner) =>
  [
    ...['v=0', `o=${owner} 1 1 IN IP4 [local_ip]`, 's=-', 'c=IN IP4 [local_ip]', 't=0 0'],
    ...['m=audio [media_port] RTP/AVP 8 101', 'a=rtpmap:101 telephone-event/8000'],
  ].join('\n');
/** The captures that come with SIPp. */
const play = (name) => `<nop><action><exec play_pcap_audio="/usr/share/sip-tester/${name}.pcap"/></action></nop>`;

async function askingFor5(rig, pbx) {
  rig.write('policies/default.yaml', 'rules: [{ name: ask, then: challenge }]');
  const port = await freePort();
  const challenge = { digit: 5, tries: 1, ports: `${port}-${port + 1}` };
  return startStirgate(rig, { pbx: { targets: pbx, 'probe-every': '0s' }, policies: 'policies', challenge });
}

test('SIPp passes by playing a capture of the key, and is joined to the PBX', async ({ rig }) => {
  const pbx = await startSipp(rig, { scenario: calleeAnswers({ body: audio('callee') }) });
  const gate = await askingFor5(rig, pbx.url);
  const steps = callerSteps();
  const joined = [receive('INVITE'), respond(200, { body: audio('caller') }), receive('ACK')];
  const script = [steps.connect({ body: audio('caller') }), pause(600), play('dtmf_2833_5'), joined, steps.hangUp(2)];
  const caller = await startSipp(rig, { target: gate.udp, scenario: scenario('caller passes', script) });
  expect([await caller.finished(), await pbx.finished()]).toEqual([1, 1]);

  const media = ({ body }) => body.match(/^[cm]=.*/gm);
  expect(media(caller.received('INVITE')[0])).toEqual(media(pbx.sent(200, 'INVITE')[0]));
  expect(media(pbx.received('INVITE')[0])).toEqual(media(caller.sent('INVITE')[0]));
  expect(pbx.received('INVITE')[0].header('X-Stirgate-Challenge')).toBe('passed');
  expect(await gate.metric('stirgate_challenges_total{result="passed"}')).toBe(1);
  await expect.poll(gate.calls, { timeout: 5000 }).toMatchObject([{ challenge: 'passed', result: 'answered' }]);
});

test.for([
  ['dtmf_2833_7', 'wrong-key'],
  ['g711a', 'no-key'],
])('SIPp fails by playing %s, and is hung up on', async ([capture, challengeDetail], { rig }) => {
  const gate = await askingFor5(rig, `udp://127.0.0.2:${await freePort()}`);
  const script = [callerSteps().connect({ body: audio('caller') }), pause(200), play(capture), hungUpOn()];
  const caller = await startSipp(rig, { target: gate.udp, scenario: scenario('caller fails', script) });
  expect(await caller.finished()).toBe(1);
  expect(await gate.calls()).toMatchObject([{ action: 'challenge', challenge: 'failed', challengeDetail }]);
});
