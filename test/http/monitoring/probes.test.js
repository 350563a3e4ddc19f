import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { createRoot } from '../../../src/lab/pki/pki.js';
import { FakeClock } from '../../support/fake-clock.js';
import { invite, LIST_RULES, startWeb, useLab } from '../support.js';

const lab = useLab();
const readProject = (name) => readFileSync(new URL(`../../../${name}`, import.meta.url), 'utf8');

async function scrape(web) {
  const { body } = await web.ask('/metrics', { token: null });
  const samples = Object.fromEntries(
    [...body.matchAll(/^([^#\n].*) (\S+)$/gm)].map(([, name, value]) => [name, +value]),
  );
  return { samples, families: [...body.matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name) };
}

test('metrics follow calls, fetches and reloads, and a scrape changes nothing', async () => {
  const files = {
    'policies/default.yaml': `mode: monitor\n${LIST_RULES}`,
    'policies/lists/blocked.csv': '+12025550166',
  };
  const web = await startWeb(lab, { files });
  await web.place(await lab.sign(invite()));
  await web.place(await lab.sign(invite(), { attest: 'B' }));
  await web.place(invite({ from: '+12025550166' }));
  writeFileSync(join(web.folder, 'policies/default.yaml'), 'rulez:');
  await web.screening.reload();
  web.sip.activeCalls = 7;
  await scrape(web);
  const { samples } = await scrape(web);
  expect(samples).toMatchObject({
    'stirgate_verdicts_total{status="verified"}': 2,
    'stirgate_verdicts_total{status="no-identity"}': 1,
    'stirgate_verdicts_total{status="stale"}': 0,
    'stirgate_attestations_total{attest="B"}': 1,
    'stirgate_actions_total{action="annotate"}': 3,
    'stirgate_monitored_actions_total{action="reject"}': 1,
    'stirgate_rule_hits_total{rule="pests"}': 1,
    'stirgate_added_delay_seconds_bucket{le="0.001"}': 0,
    'stirgate_added_delay_seconds_bucket{le="0.0025"}': 3,
    'stirgate_fetches_total{result="ok"}': 1,
    'stirgate_cache_lookups_total{result="hit"}': 1,
    'stirgate_reloads_total{result="failed"}': 1,
    stirgate_last_reload_ok: 0,
    stirgate_active_calls: 7,
    stirgate_roots: 1,
  });
  // A zero here would raise the alerts for what is not in use at all.
  expect(Object.keys(samples).filter((name) => /redis_up|ca_list|crl_expiry|registered/.test(name))).toEqual([]);
});

test('each of thousands of rules has a series, with its name escaped', async () => {
  const names = ['a "b" \\ c', ...Array.from({ length: 3000 }, (_, n) => `rule ${n}`)];
  const rules = names.map((name) => `  - { name: '${name}', if: { caller: "7000" }, then: reject }\n`);
  const web = await startWeb(lab, { files: { 'policies/default.yaml': `rules:\n${rules.join('')}` } });
  for (const { samples } of await Promise.all([scrape(web), scrape(web)])) {
    expect(Object.keys(samples).filter((name) => name.includes('rule_hits'))).toHaveLength(3001);
    expect(samples[String.raw`stirgate_rule_hits_total{rule="a \"b\" \\ c"}`]).toBe(0);
  }
});

test('no caller can add a series', async () => {
  const web = await startWeb(lab);
  const call = async (n) =>
    web.place(await lab.sign(invite({ from: `+1202555017${n}` }), { url: lab.repository.url(`${n}`) }));
  await call(0);
  const before = Object.keys((await scrape(web)).samples);
  for (const n of [1, 2, 3]) await call(n);
  expect(Object.keys((await scrape(web)).samples)).toEqual(before);
});

test('the alert rules name only metrics and labels that exist, and the manual names every metric', async () => {
  const { samples, families } = await scrape(await startWeb(lab));
  const rules = parse(readProject('deploy/alerts.yml')).groups.flatMap((group) => group.rules);
  const selectors = rules.flatMap(({ expr }) => [...expr.matchAll(/(stirgate_\w+)(?:\{(\w+)=~?"(.*?)"\})?/g)]);
  expect(selectors.length).toBeGreaterThan(15);
  for (const [, name, label, values] of selectors) {
    expect(families).toContain(name.replace(/_bucket$/, ''));
    for (const value of values?.split('|') ?? [])
      expect(Object.keys(samples)).toContain(`${name}{${label}="${value}"}`);
  }
  const manual = readProject('docs/api.md');
  expect(families.filter((name) => !new RegExp(`\`${name.replace(/^stirgate_/, '')}[\`{]`).test(manual))).toEqual([]);
  expect(families.filter((name) => !name.startsWith('stirgate_'))).toEqual([]);
});

test('/readyz follows the PBX, the roots and a stop, and /healthz does not', async () => {
  const clock = new FakeClock();
  const root = await createRoot({ notAfter: clock.now() + 60_000 });
  const web = await startWeb(lab, {
    clock,
    files: { 'roots.pem': root.certificate },
    keys: { 'call-log': { enabled: 'no' } },
  });
  const readiness = () => web.ask('/readyz', { token: null });
  const notReady = (cause) => ({ status: 503, body: { ready: false, causes: [expect.stringContaining(cause)] } });
  const tones = async () => {
    const { parts } = (await web.ask('/console/api/health')).body;
    return Object.fromEntries(parts.map(({ name, tone }) => [name, tone]));
  };
  expect(await readiness()).toMatchObject({ status: 200, body: { ready: true } });
  expect(await tones()).toMatchObject({ 'Phone system': 'good', 'Trusted roots': 'warn' });

  web.sip.pbxTargets[0].up = false;
  expect(await readiness()).toMatchObject(notReady('PBX'));
  expect(await tones()).toMatchObject({ 'Phone system': 'bad' });
  web.sip.trunks[0].mode = 'redirect';
  expect((await readiness()).status).toBe(200);
  web.sip.draining = true;
  expect(await readiness()).toMatchObject(notReady('stopping'));
  web.sip.draining = false;
  await clock.advance(61_000);
  expect(await readiness()).toMatchObject(notReady('root'));
  expect(await tones()).toMatchObject({ 'Trusted roots': 'bad' });
  expect((await web.ask('/healthz', { token: null })).status).toBe(200);
});

test.each([
  [200, { 'carrier-verdict': 'From' }],
  [503, {}],
])('with no roots, /readyz answers %i if the second trunk has %j', async (status, second) => {
  const trunks = { a: { sources: '127.0.0.1', 'carrier-verdict': 'From' }, b: { sources: '127.0.0.3', ...second } };
  const web = await startWeb(lab, { keys: { trunks, trust: {}, 'call-log': { enabled: 'no' } } });
  expect((await web.ask('/readyz', { token: null })).status).toBe(status);
});

test('trunk_up has each trunk with a target', async () => {
  const web = await startWeb(lab);
  web.sip.trunks = [{ name: 'a', hasTarget: true }, { name: 'b', hasTarget: true, failure: 'silent' }, { name: 'c' }];
  const { body } = await web.ask('/metrics');
  expect(body.match(/^stirgate_trunk_up.*/gm)).toEqual([
    'stirgate_trunk_up{trunk="a"} 1',
    'stirgate_trunk_up{trunk="b"} 0',
  ]);
});
