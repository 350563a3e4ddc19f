import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

const ENGINE = new URL('../../dist/cli/engine.js', import.meta.url).href;

test('V8 knows every flag that the service sets', () => {
  const script = `(await import('${ENGINE}')).tuneEngineForCalls()`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    encoding: 'utf8',
  });
  expect([status, stdout, stderr]).toEqual([0, '', '']);
});
