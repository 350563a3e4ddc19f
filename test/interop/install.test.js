import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect } from 'vitest';
import { test } from './support/test.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** Installs into an empty project, and returns the path of the command. */
async function install(rig, source) {
  rig.write('user/package.json', '{ "private": true }');
  const flags = ['--engine-strict', '--prefer-offline', '--no-audit', '--no-fund'];
  await rig.run('npm', ['install', ...flags, source], { cwd: rig.path('user') });
  return rig.path('user/node_modules/.bin/stirgate');
}

async function expectDemoToRun(rig, command) {
  const { ok, calls } = JSON.parse(await rig.run(command, ['demo', '--json']));
  expect([ok, calls.length]).toEqual([true, 14]);
}

describe('installed outside the checkout', () => {
  test('from npm pack, it runs the demo, writes a set-up and serves the console', async ({ rig }) => {
    // `npm pack` builds, so it runs in a copy that has no dist/ and that no other test reads.
    const listing = await rig.run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
      cwd: CHECKOUT,
    });
    const files = listing.split('\0').filter((file) => file && existsSync(join(CHECKOUT, file)));
    for (const file of files) cpSync(join(CHECKOUT, file), rig.path(`copy/${file}`));
    symlinkSync(join(CHECKOUT, 'node_modules'), rig.path('copy/node_modules'));
    const [tarball] = /^\S+\.tgz$/m.exec(await rig.run('npm', ['pack', '--loglevel=warn'], { cwd: rig.path('copy') }));
    const command = await install(rig, rig.path(`copy/${tarball}`));

    await expectDemoToRun(rig, command);
    await rig.run(command, ['init', 'site']);
    await rig.run(command, ['check', '--config', 'site/stirgate.yaml']);

    const demo = rig.start('demo', command, ['demo', '--serve', '--json'], { env: { STIRGATE_TOKEN: '' } });
    const site = JSON.parse((await demo.printed(/^\{"console".*\}$/m, 120_000))[0]);
    const get = async (path, base = site.console) => {
      const response = await fetch(new URL(path, base), { headers: { authorization: `Bearer ${site.token}` } });
      expect(`${response.status} ${path}`).toBe(`200 ${path}`);
      return response;
    };
    const page = await (await get('/')).text();
    const assets = new Set(
      [...page.matchAll(/(?:src|href)="([^"#]+\.\w+)"/g)].map(([, path]) => new URL(path, site.console).href),
    );
    // The loop also visits the modules that it adds.
    for (const url of assets) {
      const text = await (await get(url)).text();
      for (const [, path] of text.matchAll(/^import [^']*'([./][^']+)'/gm)) assets.add(new URL(path, url).href);
    }
    expect([...assets].join(' ')).toMatch(/uplot[\w.]*\.js/i);
    expect((await (await get('/api/calls')).json()).calls.length).toBeGreaterThan(10);
  });

  test('from a git URL, which has only what is committed, it runs the demo', async ({ rig }) => {
    await expectDemoToRun(rig, await install(rig, `git+file://${CHECKOUT}`));
  });

  test('from a git URL with --global, it runs the demo', async ({ rig }) => {
    const flags = ['--global', '--prefix', rig.path('global'), '--prefer-offline', '--no-audit', '--no-fund'];
    await rig.run('npm', ['install', ...flags, `git+file://${CHECKOUT}`]);
    await expectDemoToRun(rig, rig.path('global/bin/stirgate'));
  });
});
