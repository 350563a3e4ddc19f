// A stop or a crash at each point of a challenged call leaves a call that works, or one that is ended.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startService } from '../../../src/service/service.js';
import { loadSettings } from '../../../src/settings/settings.js';
import { liveService, memoryLog } from '../../support/live-service.js';
import { SDP } from '../../support/peer.js';

const KEY = { headers: { 'Content-Type': 'application/dtmf' }, body: '5' };

/** Takes a call as far as `point`. `saved` matches the journal's last line for it. */
async function callUpTo(point, { carrier, pbx }) {
  const invite = carrier.send(carrier.invite());
  const a = carrier.dialog(invite, await carrier.final(invite));
  a.ack();
  if (point === 'the question') return { saved: /atIvr/ };
  await carrier.final(a.send('INFO', KEY));
  pbx.reply(await pbx.next('INVITE'), 200, { body: SDP.replace('4000', '4002') });
  const rejoin = await carrier.next('INVITE');
  carrier.reply(rejoin, point === 'the join' ? 100 : 200, point === 'the join' ? {} : { body: SDP });
  return { a, saved: point === 'the join' ? /"joining":true/ : /^(?!.*joining).*"callee"/ };
}

test.each([
  ['crash', 'the question', ['carrier']],
  ['crash', 'the join', ['carrier', 'pbx']],
  ['stop', 'the join', ['carrier', 'pbx']],
  ['crash', 'the talk', []],
])('after a %s during %s, these get a BYE: %j', async (how, point, ended) => {
  const settings = { challenge: { digit: '5', ports: '21000-21999' }, stop: { drain: '200ms' } };
  const files = { 'policies/default.yaml': 'rules: [{ name: ask, then: challenge }]' };
  const site = await liveService({ settings, files });
  const { service, folder } = site;
  const { saved } = await callUpTo(point, site);
  const journal = join(folder, 'data', 'dialogs.jsonl');
  await vi.waitFor(() => expect(readFileSync(journal, 'utf8').trim().split('\n').at(-1)).toMatch(saved), 10_000);

  if (how === 'stop') await service.drain();
  else {
    copyFileSync(journal, `${journal}.crashed`);
    await service.stop();
    copyFileSync(`${journal}.crashed`, journal);
    const next = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log: memoryLog() });
    onTestFinished(() => next.stop());
    expect(next.status().activeCalls).toBe(ended.length > 0 ? 0 : 1);
  }
  for (const name of ended) expect((await site[name].next('BYE')).get('reason')).toContain('cause=503');
});
