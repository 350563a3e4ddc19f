import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { watched } from './support.js';

test('restart-needed says what differs, and whether it would start; a reload says so too', async () => {
  const { folder, service, finding, expectFinding, warnings } = await watched();
  const file = join(folder, 'stirgate.yaml');
  const running = readFileSync(file, 'utf8');
  appendFileSync(file, '# a comment changes nothing\n');
  expect(finding('restart-needed')).toBeUndefined();

  appendFileSync(file, 'emergency: ["933"]\n');
  expectFinding('restart-needed', 'warning', 'under: emergency', 'Restart');
  await service.reload();
  expect(warnings(/reload/)).toMatchObject([{ problem: expect.stringContaining('emergency') }]);

  for (const [line, cause] of [
    ['lisen: x', 'lisen'],
    ['advertise: auto', 'register: true'],
  ]) {
    writeFileSync(file, `${running}${line}\n`);
    expectFinding('restart-needed', 'warning', 'would not start', 'stirgate check');
    expect(finding('restart-needed').text).toContain(cause);
  }
  writeFileSync(file, running);
  expect(finding('restart-needed')).toBeUndefined();
});
