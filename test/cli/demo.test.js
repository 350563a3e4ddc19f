import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CLI, stirgate, tempFolder } from '../support/cli.js';

describe('stirgate demo', () => {
  test('prints what the caller and the PBX received, and leaves no file behind', async () => {
    const TMPDIR = tempFolder();
    const { code, stdout, stderr } = await stirgate(['demo'], { cwd: TMPDIR, env: { TMPDIR } });
    expect(stdout).toMatch(/^ok +signed +verified +200 OK +TN-Validation-Passed +verified;attest=A;spc=1234$/m);
    expect(stdout).toMatch(/^ok +spoofed number +invalid +438 Invalid Identity Header +nothing$/m);
    expect(stdout).toMatch(/^ok +a person +pressed 5 +the PBX got a call for \+12025550199, .*: passed$/m);
    expect(stdout).toMatch(/^ok +a robot +pressed 1, 2 +the PBX got a call for 700, .*: failed$/m);
    expect(stdout).toMatch(/^\+17135550173 +\+12025550139 +"Spam\?" +\d+;reasons="sweep,/m);
    expect([code, stderr, readdirSync(TMPDIR)]).toEqual([0, '', []]);
  });

  test('--json has every verdict at the PBX and every code at the caller', async () => {
    const { ok, calls } = JSON.parse((await stirgate(['demo', '--json'])).stdout);
    const statuses = ['verified', 'verified', 'no-identity', 'bad-info', 'bad-credential', 'invalid', 'stale'];
    expect(calls.slice(0, 7).map(({ pbx }) => pbx.verdict.split(';')[0])).toEqual(statuses);
    expect(calls.slice(7).map(({ caller }) => caller.code)).toEqual([200, 200, 428, 436, 437, 438, 403]);
    expect(calls[1].pbx).toEqual({ verstat: 'TN-Validation-Passed', verdict: 'verified;attest=A;scheme=carrier' });
    expect(ok).toBe(true);
  });

  test('--serve has an hour of mixed calls behind its token, takes a call, and cleans up on Ctrl-C', async () => {
    const TMPDIR = tempFolder();
    const env = { ...process.env, TMPDIR, STIRGATE_TOKEN: '' };
    const child = spawn(process.execPath, [CLI, 'demo', '--serve', '--json'], { env, stdio: ['ignore', 'pipe', 2] });
    onTestFinished(() => void child.kill('SIGKILL'));
    const site = JSON.parse((await createInterface(child.stdout)[Symbol.asyncIterator]().next()).value);
    const calls = async () => {
      const headers = { authorization: `Bearer ${site.token}` };
      return (await (await fetch(new URL('/api/calls?limit=500', site.console), { headers })).json()).calls;
    };

    expect((await stirgate(['call', site.target, '--from', '+19995550142'])).code).toBe(0);
    await expect
      .poll(async () => (await calls()).map(({ caller }) => caller), { timeout: 10_000 })
      .toContain('+19995550142');
    const logged = await calls();
    const kinds = (key) => [...new Set(logged.map((call) => call[key]))];
    expect(kinds('attest')).toEqual(expect.arrayContaining(['A', 'B', 'C']));
    expect(kinds('spc')).toEqual(expect.arrayContaining(['1234', '567M', '246C', '890G']));
    expect(kinds('action')).toEqual(expect.arrayContaining(['annotate', 'reject']));
    expect(new Date(logged[0].at) - new Date(logged.at(-1).at)).toBeGreaterThan(55 * 60_000);

    const ofCarrier = logged.filter(({ spc }) => spc === '1234');
    expect(ofCarrier.filter(({ talk }) => talk >= 25_000).length).toBeGreaterThan(ofCarrier.length / 2);
    expect(ofCarrier.filter(({ score }) => score > 70).length).toBeLessThan(ofCarrier.length / 10);

    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test('--serve on a port in use names the cause and cleans up', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const TMPDIR = tempFolder();
    const { code, stderr } = await stirgate(['demo', '--serve', '--listen', server.address().port], {
      env: { TMPDIR },
    });
    expect(stderr).toMatch(/^stirgate: --listen: .*in use/);
    expect([code, readdirSync(TMPDIR)]).toEqual([2, []]);
  });
});
