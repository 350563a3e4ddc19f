import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createCrl, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { stirgate } from '../../support/cli.js';
import { intermediate, passport, repository, root, SIGNING } from '../../support/office.js';
import { Peer } from '../../support/peer.js';
import { webSource } from '../../support/web-source.js';
import { watched } from './support.js';

const sorted = (findings) => findings.toSorted((a, b) => `${a.id}${a.text}`.localeCompare(`${b.id}${b.text}`));

test('doctor, the API, the console, the webhook and the metrics show the same problems', async () => {
  const web = await webSource({ '/hook': 200, '/feed': 500, '/score': 503 });
  const expiring = await createRoot({ name: 'Old', notAfter: Date.now() + 86_400_000 });
  const forger = await createSigner(await createRoot({ name: 'Unknown' }), { spc: '9' });
  const site = await watched({
    http: { listen: '127.0.0.1:0' },
    alerts: { webhook: web.url('/hook') },
    feeds: { spam: { url: web.url('/feed') } },
    spam: { lookup: { url: web.url('/score') } },
    challenge: { prompt: 'prompt.wav' },
    tls: { cert: 'absent.pem', key: 'our.key' },
    signing: [{ ...SIGNING[0], key: 'absent.key' }],
    trunk: { numbers: [] },
    trust: {
      anchors: 'roots.pem',
      intermediates: 'ca.pem',
      crls: ['old.crl'],
      administrator: 'root.pem',
      'ca-list': 'list.jwt',
    },
    files: {
      'roots.pem': root.certificate + expiring.certificate,
      'ca.pem': intermediate.certificate,
      'old.crl': createCrl(intermediate, { nextUpdate: Date.now() - 1000 }).der,
      'list.jwt': 'no list',
      'prompt.wav': 'no sound',
      'data/outbound.jsonl': '{"format":"stirgate-outbound","version":99}\n',
    },
  });
  const { service, folder, clock, calls, carrier } = site;
  const token = readFileSync(join(folder, 'data/token'), 'utf8').trim();
  const ask = (path, options, as = token) =>
    fetch(new URL(path, service.httpUrl), { ...options, headers: { authorization: `Bearer ${as}` } });

  const by = { url: repository.publish('unknown-signer', forger.chain), privateKey: forger.privateKey };
  await calls(4, () => ({ headers: { Identity: passport({ by }) } }));
  await calls(5, () => ({ headers: { Identity: passport({ age: 600_000 }) } }));
  await calls(6, (n) => ({ caller: `+1303555011${n}`, headers: { 'X-Twilio-VerStat': 'TN-Validation-Passed' } }), 488);
  for (const _ of [1, 2, 3]) await ask('/api/screen', { method: 'POST' }, 'a wrong token');
  const stranger = await Peer.open('udp', { address: '127.0.0.9' });
  await stranger.final(stranger.send(stranger.invite(), carrier.remote));
  mkdirSync(join(folder, 'policies/from'));
  writeFileSync(join(folder, 'policies/from/a.example.yaml'), 'rulez:');
  await service.reload();

  const ids = `bad-file bad-file bad-file bad-file carrier-verdict-ignored clock lookup-failing numbers-missing pbx-not-asking
    pbx-refuses refused-source revocation-unchecked root-expiring stale-feed stale-roots store-failing untrusted-issuer`;
  await vi.waitFor(() => expect(sorted(service.findings()).map(({ id }) => id)).toEqual(ids.split(/\s+/)), 20_000);
  const findings = service.findings();

  const config = join(folder, 'for-doctor.yaml');
  writeFileSync(
    config,
    readFileSync(join(folder, 'stirgate.yaml'), 'utf8').replace(
      /(?<=http.*?)127\.0\.0\.1:0/s,
      new URL(service.httpUrl).host,
    ),
  );
  expect(JSON.parse((await stirgate(['doctor', '--config', config, '--json'])).stdout)).toEqual({
    ok: false,
    findings,
  });
  expect(await (await ask('/api/findings')).json()).toEqual({ findings });

  const metrics = await (await ask('/metrics')).text();
  expect(metrics.match(/(?<=^stirgate_finding\{id=")[\w-]+/gm)).toEqual([...new Set(findings.map(({ id }) => id))]);
  for (const level of ['error', 'warning', 'note']) {
    const count = findings.filter((finding) => finding.level === level).length;
    expect(metrics).toContain(`stirgate_findings{level="${level}"} ${count}\n`);
  }

  const { parts } = await (await ask('/console/api/health')).json();
  const marked = parts.filter(({ tone }) => tone === 'warn' || tone === 'bad');
  expect(marked.map(({ name }) => name)).toEqual([
    ...[
      'Trusted roots',
      'List of trusted issuers',
      'Revocation lists',
      'Feed spam',
      'Look-up service',
      'Rules and lists',
    ],
  ]);
  for (const { tone, text } of marked)
    expect([tone, findings.find((each) => each.text === text)?.level]).toEqual(['warn', 'warning']);

  const posted = () => web.requests.filter(({ url }) => url === '/hook').map(({ body }) => JSON.parse(body).finding);
  const serious = sorted(findings.filter(({ level }) => level !== 'note'));
  await vi.waitFor(() => clock.advance(1000).then(() => expect(sorted(posted())).toEqual(serious)), {
    timeout: 30_000,
    interval: 20,
  });
});

test.each([
  ['error', ['tls://127.0.0.1:0']],
  ['warning', ['udp://127.0.0.1:0', 'tls://127.0.0.1:0']],
])('a missing TLS certificate is an %s for a service that listens on %j', async (level, listen) => {
  const { expectFinding } = await watched({ listen, tls: { cert: 'absent.pem', key: 'our.key' } });
  expectFinding('bad-file', level, 'absent.pem', 'takes it up by itself');
});

test('a root that expires soon is no finding once its successor is there', async () => {
  const roots = [
    await createRoot({ name: 'Renewed', notAfter: Date.now() + 86_400_000 }),
    await createRoot({ name: 'Renewed' }),
  ];
  const { service } = await watched({ files: { 'root.pem': roots.map(({ certificate }) => certificate).join('') } });
  expect(service.findings()).toEqual([]);
});
