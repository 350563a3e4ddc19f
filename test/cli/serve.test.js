import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { textLine } from '../../src/service/logger.js';
import { CLI, stirgate, tempFolder } from '../support/cli.js';
import { aim, liveService, settingsFor } from '../support/live-service.js';
import { answeredCall, Peer, SDP } from '../support/peer.js';

const eventually = (check) => vi.waitFor(check, { timeout: 40_000 });

/** The built service between two peers. `start` runs it again, on the same ports. */
async function site(settings = {}, transport = 'udp') {
  const [carrier, pbx] = [await Peer.open(transport), await Peer.open(transport)];
  const folder = tempFolder({ 'stirgate.yaml': settingsFor(carrier, pbx, settings) });
  async function start(...flags) {
    const child = spawn(process.execPath, [CLI, 'serve', ...flags], {
      cwd: folder,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    onTestFinished(() => child.kill('SIGKILL'));
    let output = '';
    child.stdout.on('data', (bytes) => {
      output += bytes;
    });
    const lines = (start) =>
      output
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter(({ message }) => message.startsWith(start));
    const logged = (start) => vi.waitUntil(() => lines(start)[0], { timeout: 40_000 });
    const { listen } = await logged('ready');
    writeFileSync(join(folder, 'stirgate.yaml'), settingsFor(carrier, pbx, { ...settings, listen }));
    aim([carrier, pbx], [{ transport, address: '127.0.0.1', port: Number(listen[0].split(':')[2]) }]);
    return { child, lines, logged, exited: once(child, 'close').then(([code]) => code) };
  }
  return { carrier, pbx, start, journal: join(folder, 'data', 'dialogs.jsonl') };
}

describe('stirgate serve', () => {
  test('logs one JSON line for a call, and on SIGTERM refuses new calls until no phone rings', async () => {
    const { carrier, pbx, start } = await site({ stop: { drain: '1h' } });
    const { child, lines, logged, exited } = await start();
    const invite = carrier.send(carrier.invite());
    const ringing = await pbx.next('INVITE');
    pbx.reply(ringing, 180);
    child.kill('SIGTERM');
    await logged('stopping');
    expect((await carrier.final(carrier.send(carrier.invite()))).status).toBe(503);
    pbx.reply(ringing, 200, { body: SDP });
    const answer = await carrier.next(200);
    carrier.dialog(invite, answer).ack();
    expect(await exited).toBe(0);
    expect(lines('call')).toMatchObject([
      { level: 'info', caller: '+12025550100', status: 'no-identity', outcome: 'answered' },
    ]);
  });

  test('with --hang-up, ends answered calls as it stops', async () => {
    const { carrier, pbx, start } = await site({ stop: { drain: '0s' } });
    const { child, exited } = await start('--hang-up');
    await answeredCall(carrier, pbx);
    child.kill('SIGTERM');
    for (const peer of [carrier, pbx]) peer.reply(await peer.next('BYE'), 200);
    expect(await exited).toBe(0);
  });

  test.each([
    ['SIGTERM', 'udp'],
    ['SIGKILL', 'udp'],
    ['SIGKILL', 'tcp'],
  ])('answered calls outlive %s over %s, and ended ones do not', async (signal, transport) => {
    const { carrier, pbx, start, journal } = await site({ stop: { drain: '0s' } }, transport);
    const first = await start();
    const ended = await answeredCall(carrier, pbx);
    await eventually(() => expect(readFileSync(journal, 'utf8')).toContain(ended.invite.callId));
    ended.a.send('BYE');
    pbx.reply(await pbx.next('BYE'), 200);
    const { a, b, invite } = await answeredCall(carrier, pbx);
    await eventually(() => expect(readFileSync(journal, 'utf8')).toContain(invite.callId));
    a.send('INFO');
    const before = await pbx.next('INFO');
    first.child.kill(signal);
    await first.exited;
    appendFileSync(journal, '{"id":"cut off by a cra');

    const second = await start();
    expect((await second.logged('took over')).calls).toBe(1);
    const hold = a.build('INVITE', { body: SDP });
    carrier.send(hold);
    const received = await pbx.next('INVITE');
    expect([received.callId, received.sequence > before.sequence]).toEqual([before.callId, true]);
    pbx.reply(received, 200, { body: SDP });
    await carrier.final(hold);
    a.ack(hold);
    await pbx.next('ACK');
    const bye = pbx.send(b.build('BYE'), { address: '127.0.0.1', port: carrier.remote.port });
    carrier.reply(await carrier.next('BYE'), 200);
    expect((await pbx.final(bye)).status).toBe(200);
  });

  test('a second instance on the same data refuses to start, and leaves the calls of the first alone', async () => {
    const { carrier, pbx, start, journal } = await site();
    await start();
    const { a, invite } = await answeredCall(carrier, pbx);
    await eventually(() => expect(readFileSync(journal, 'utf8')).toContain(invite.callId));
    const before = statSync(journal).ino;
    const cwd = tempFolder({ 'stirgate.yaml': settingsFor(carrier, pbx, { data: dirname(journal) }) });
    const { code, stderr } = await stirgate(['serve'], { cwd });
    expect([code, stderr]).toEqual([2, expect.stringMatching(/data: another stirgate is running on this folder/)]);
    expect(statSync(journal).ino).toBe(before);
    const bye = a.send('BYE');
    pbx.reply(await pbx.next('BYE'), 200);
    expect((await carrier.final(bye)).status).toBe(200);
  });

  test.each([
    ['a pipe', []],
    ['a pipe that blocks', ['--import', 'data:text/javascript,process.stdout._handle.setBlocking(true)']],
  ])('ends on SIGTERM while nothing reads its output from %s', async (_, flags) => {
    const [carrier, pbx] = [await Peer.open(), await Peer.open()];
    const cwd = tempFolder({
      'stirgate.yaml': settingsFor(carrier, pbx, { stop: { drain: '0s' } }),
      'policies/default.yaml': 'rules: [{ then: reject }]',
    });
    const child = spawn(process.execPath, [...flags, CLI, 'serve'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => child.kill('SIGKILL'));
    let output = '';
    child.stdout.on('data', (bytes) => {
      output += bytes;
    });
    const [, port] = await vi.waitUntil(() => /"udp:[^"]*:(\d+)"/.exec(output), { timeout: 40_000 });
    child.stdout.pause();
    aim([carrier], [{ transport: 'udp', address: '127.0.0.1', port: Number(port) }]);
    for (let call = 0; call < 300; call++) {
      await carrier.final(carrier.send(carrier.invite({ headers: { 'Call-ID': `${call}`.padEnd(4000, 'x') } })));
    }
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual(flags.length > 0 ? [null, 'SIGTERM'] : [0, null]);
  });

  test('a port in use stops start-up with the cause and the cure', async () => {
    const [carrier, pbx] = [await Peer.open(), await Peer.open()];
    const taken = await Peer.open();
    const cwd = tempFolder({ 'stirgate.yaml': settingsFor(carrier, pbx, { listen: [taken.url] }) });
    const { code, stderr } = await stirgate(['serve'], { cwd });
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/^stirgate: stirgate.yaml:2: listen: .* the port is in use; stop .*\n$/),
    ]);
  });
});

describe('the saved calls', () => {
  test('of format 1 are read', async () => {
    const [carrier, pbx] = [await Peer.open(), await Peer.open()];
    const leg = (name, { port, contact }) => ({
      dialog: {
        callId: name,
        localTag: `${name}-ours`,
        remoteTag: 'theirs',
        local: `<sip:a@b>;tag=${name}-ours`,
        remote: '<sip:c@d>;tag=theirs',
        localSequence: 1,
        remoteSequence: 1,
        remoteTarget: contact.slice(1, -1),
        routeSet: [],
      },
      origin: { transport: 'udp', address: '127.0.0.1', port },
      inviteIn: 1,
      inviteOut: 1,
    });
    const call = { direction: 'inbound', trunk: 'renamed', emergency: false, fromDomain: '', toDomain: '' };
    const saved = {
      id: 'a-ours',
      call,
      answeredAt: Date.now(),
      caller: leg('a', carrier),
      callee: leg('b', pbx),
      referrals: [],
    };
    const files = { 'data/dialogs.jsonl': `{"format":"stirgate-dialogs","version":1}\n${JSON.stringify(saved)}\n` };
    await liveService({ carrier, pbx, files });
    const headers = { 'Call-ID': 'a', From: '<sip:c@d>;tag=theirs', To: '<sip:a@b>;tag=a-ours' };
    carrier.send(carrier.request('ACK', { headers: { ...headers, CSeq: '1 ACK' } }));
    carrier.send(carrier.request('BYE', { headers }));
    expect([(await pbx.next('ACK')).sequence, (await pbx.next('BYE')).callId]).toEqual([1, 'b']);
  });

  test('that cannot be written cost no call', async () => {
    const { carrier, pbx, log } = await liveService({ files: { data: 'a file, not a folder' } });
    expect((await answeredCall(carrier, pbx)).answer.status).toBe(200);
    await eventually(() =>
      expect(log.lines.map(({ message }) => message).join()).toContain('cannot save established calls'),
    );
  });
});

test('a log line for a terminal is one line, whatever the caller is called', () => {
  const line = textLine({
    time: '2026-01-15T12:00:00.000Z',
    level: 'info',
    message: 'call',
    caller: 'a\x1b[2J',
    detail: 'b\nc',
    rule: undefined,
  });
  expect(line).toBe('2026-01-15 12:00:00 info  call caller=a\\u001b[2J detail="b\\nc"');
});
