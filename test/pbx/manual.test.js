// The manual's steps for beside, as they stand, on a real Asterisk.
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { Reader } from '../docs/reader.js';
import { freePort, until } from '../interop/support/rig.js';
import { test } from '../interop/support/test.js';
import { CLI } from '../support/cli.js';
import { CALLER, callsAt, openCarrier, pbxPort, startPbx } from './support/office.js';

test('they lead to a PBX that asks, and to a block list that bites', async ({ rig }) => {
  const [carrier, port, http] = await Promise.all([openCarrier(), pbxPort(), freePort()]);
  const pbx = await startPbx(rig, { place: 'beside', port, carrier, dialPlan: '', context: 'from-trunk' });
  const { call, shownFor } = callsAt(rig, { ...pbx, carrier, entrance: pbx.address });
  for (const [name, command] of Object.entries({ stirgate: [process.execPath, CLI], asterisk: pbx.asterisk.command })) {
    chmodSync(rig.write(`bin/${name}`, `#!/bin/sh\nexec ${command.join(' ')} "$@"\n`), 0o755);
  }

  /** The administrator's own server is never asked, and 8080 may be in use. */
  function keepOnLoopback(cwd) {
    for (const file of ['stirgate.yaml', 'asterisk/beside.conf'].map((name) => join(cwd, name)).filter(existsSync)) {
      const text = readFileSync(file, 'utf8').replace('127.0.0.1:8080', `127.0.0.1:${http}`);
      writeFileSync(file, text.replace(/^trust:\n( .*\n)+/m, ''));
      expect(readFileSync(file, 'utf8')).not.toMatch(/^\s*(countries|feeds|alerts):/m);
    }
  }
  const reader = new Reader({
    cwd: rig.folder,
    env: { PATH: rig.path('bin') + delimiter + process.env.PATH, STIRGATE_TOKEN: undefined },
    localise: (page) => page.replaceAll('/etc/asterisk', rig.path('asterisk/etc')),
    beforeEach: keepOnLoopback,
  });
  await reader.follow('beside.md');

  expect(await shownFor({ name: 'Alice' })).toBe('Alice');
  await until('the call in the log', async () => (await reader.type('stirgate calls')).output.includes(CALLER));
  await reader.type(`echo ${CALLER} >> policies/lists/blocked.csv; sleep 3`);
  expect((await (await call()).final()).status).toBe(603);
  const { output } = await reader.type('stirgate doctor --json');
  expect(JSON.parse(output).findings.map(({ id }) => id)).toEqual(['no-roots']);
});
