import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/cli.js';

const SCRIPT = fileURLToPath(new URL('../../scripts/check-layout.js', import.meta.url));
const check = (files) => spawnSync(process.execPath, [SCRIPT, tempFolder(files)], { encoding: 'utf8' });
const using = (path) => `import type { Thing } from '${path}';\n`;

test('imports that go down the table, or along a row, pass', () => {
  const files = { 'screen/a.ts': using('../base/b.js'), 'pki/x509/a.ts': using('../../sip/b.js') };
  expect(check(files)).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['screen/a.ts imports store/b.ts, which is above it', { 'screen/a.ts': using('../store/b.js') }],
  ['folders in a circle', { 'pki/one/a.ts': using('../two/b.js'), 'pki/two/c.ts': using('../one/d.js') }],
  ['folders in a circle', { 'pki/one/a.ts': using('../../sip/b.js'), 'sip/c.ts': using('../pki/two/d.js') }],
  ['misc/a.ts is in no row', { 'misc/a.ts': '' }],
  ['console/a.js is not TypeScript', { 'console/a.js': '' }],
])('it fails with "%s"', (fault, files) => {
  expect(check(files)).toMatchObject({ status: 1, stderr: expect.stringContaining(fault) });
});
