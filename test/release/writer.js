// What the writers share. It runs in a checkout of each release, so it may import only what all of them have.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CompactSign } from 'jose';
import { expect, onTestFinished } from 'vitest';
import { createCrl, createIntermediate, createRoot, createSigner } from '../../src/lab/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { aim, memoryLog } from '../support/live-service.js';
import { answeredCall } from '../support/peer.js';

export const SITE = process.env.SITE;
export const START = Date.UTC(2026, 0, 15, 12);
const DAY = 86_400_000;

export const json = (value) => `${JSON.stringify(value, null, 2)}\n`;
export const jsonRows = (rows) => `[\n${rows.map((row) => JSON.stringify(row)).join(',\n')}\n]\n`;

export function write(files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(SITE, name)), { recursive: true });
    writeFileSync(join(SITE, name), content);
  }
}

/**
 * An administrator with its CA list and CRL, a listed CA, and a private root for the office.
 * `carriers` has the SPC of each of that CA's signers. The one called `revoked` is on the CRL.
 */
export async function publishPki(port, carriers) {
  const repository = await startRepository({ port });
  onTestFinished(() => repository.close());
  const [administrator, listed, own] = [await createRoot(), await createRoot(), await createRoot()];
  const listSigner = await createSigner(administrator, { keyUsage: ['digitalSignature', 'cRLSign'] });
  const issuer = await createIntermediate(listed);
  const signers = { office: await createSigner(own, { spc: '777A' }) };
  for (const [name, spc] of Object.entries(carriers)) {
    signers[name] = await createSigner(issuer, { spc });
    write({ [`outside/${name}.key`]: signers[name].key });
  }
  for (const [name, { chain }] of Object.entries(signers)) repository.publish(`/${name}.pem`, chain);

  const x5u = repository.publish('/list-signer.pem', listSigner.certificate);
  const list = { version: '1.0', sequence: 7, exp: (START + DAY) / 1000, trustList: [listed.certificate] };
  const caList = await new CompactSign(Buffer.from(JSON.stringify(list)))
    .setProtectedHeader({ alg: 'ES256', typ: 'JWT', x5u })
    .sign(listSigner.privateKey);
  repository.publish('/ca-list', JSON.stringify({ status: 'success', caList }));
  const crl = { revoked: [signers.revoked], indirect: true, signerUrl: x5u };
  repository.publish('/crl', createCrl(listSigner, { ...crl, thisUpdate: START - 1000, nextUpdate: START + DAY }).der);

  write({
    'administrator/root.pem': administrator.certificate,
    'certs/office-root.pem': own.certificate,
    'repository-root.pem': repository.ca,
    'signing/key.pem': signers.office.key,
    'signing/chain.pem': signers.office.chain,
  });
  return { repository, signers };
}

export async function dumpRedis({ command }) {
  const ask = async (...words) => JSON.parse(await command('--json', ...words));
  const keys = (await ask('KEYS', '*')).filter((key) => !key.endsWith(':probe')).sort();
  const dump = [];
  for (const key of keys) {
    const type = await ask('TYPE', key);
    const read = {
      string: ['GET', key],
      zset: ['ZRANGE', key, 0, -1, 'WITHSCORES'],
      stream: ['XRANGE', key, '-', '+'],
    };
    const value = await ask(...read[type]);
    dump.push({ key, type, value, lifetime: await ask('PTTL', key) });
  }
  return dump;
}

/**
 * The release's service on the site, and the means to call through it. `changes` replace settings.
 * `code` has the functions whose files moved between releases.
 */
export async function startNode({ code, repository, signers, redis, carrier, pbx, clock }, changes) {
  const { loadSettings, signMessage, startService } = code;
  const log = memoryLog();
  // The fake clock would outrun any real deadline for Redis.
  const settings = { ...loadSettings(join(SITE, 'stirgate.yaml')), redis: redis.url, 'redis-timeout': DAY, ...changes };
  const service = await startService(settings, { log, clock });
  onTestFinished(() => service.stop());
  aim([carrier, pbx], service.listeners);

  const token = readFileSync(join(settings.data, 'token'), 'utf8').trim();
  async function api(path, body, method = body ? 'POST' : 'GET') {
    const headers = { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) };
    const response = await fetch(new URL(path, service.httpUrl), { method, headers, body: JSON.stringify(body) });
    expect(response.status, path).toBe(200);
    return response.json();
  }
  async function signed(invite, signer, options) {
    const credentials = { key: signers[signer].privateKey, url: repository.url(`/${signer}.pem`) };
    await signMessage(invite, { ...credentials, at: clock.now(), attest: 'A', ...options });
    return invite;
  }
  async function talk(from, to, invite, seconds = 1) {
    const { a } = await answeredCall(from, to, invite);
    await clock.advance(seconds * 1000);
    const bye = a.send('BYE');
    to.reply(await to.next('BYE'), 200);
    await from.final(bye);
  }
  async function refused(invite) {
    carrier.ackFailure(invite, await carrier.final(carrier.send(invite)));
    await clock.advance(1000);
  }
  const warnings = () => log.lines.filter(({ level }) => level !== 'info').map(({ message }) => message);
  return { service, api, signed, talk, refused, warnings };
}
