import { expect, onTestFinished, vi } from 'vitest';
import { createLabPki } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { CertificatePool } from '../../src/pki/validation/pool.js';
import { validateChain } from '../../src/pki/validation/validate-chain.js';
import { readCertificate } from '../../src/pki/x509/certificate.js';
import { readCrl } from '../../src/pki/x509/crl.js';
import { readRoots, watchedRoots, whole } from '../../src/service/reloading/read-roots.js';
import { openTrust } from '../../src/service/wiring/trust.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';

export const NOW = Date.UTC(2026, 0, 15, 12);
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const read = ({ der }) => readCertificate(der).certificate;
export const reasonOf = (result) => (result.ok ? 'ok' : result.reason);
export const until = (condition) => vi.waitFor(async () => expect(await condition()).toBeTruthy(), { timeout: 30_000 });

/** Judges lab certificates, leaf first, with no network. */
export async function judged(chain, roots, { at = NOW, crls = [], pool = [], administrator, ...rules } = {}) {
  const lists = await Promise.all(crls.map(async ({ der }) => (await readCrl(der)).crl));
  const judgement = validateChain(chain.map(read), at, {
    profile: 'number',
    anchors: new CertificatePool(roots.map(read)),
    intermediates: new CertificatePool(pool.map(read)),
    administrator: administrator && {
      anchors: new CertificatePool([read(administrator[0])]),
      signers: new CertificatePool(administrator.map(read)),
    },
    requireCrl: false,
    crlsFor: () => ({ crls: lists, signers: [] }),
    ...rules,
  });
  return { ...judgement, reason: judgement.fault?.reason ?? 'ok' };
}

/** A lab PKI, a repository on loopback, a folder that trusts both, and a fake clock. */
export async function trustLab(files = {}) {
  const [pki, repository] = await Promise.all([createLabPki(), startRepository()]);
  onTestFinished(() => repository.close());
  const folder = tempFolder({ 'certs/root.pem': pki.root.certificate, 'web.pem': repository.ca, ...files });
  const timers = new FakeClock(NOW);
  let time = NOW;
  let skew = 0;
  const clock = {
    now: () => time + skew,
    monotonic: () => time - NOW,
    step(milliseconds) {
      skew += milliseconds;
    },
    after: (delay, run) => timers.after(time + delay - timers.now(), run),
  };
  const logged = [];
  const note = (message, fields) => logged.push(`${message} ${JSON.stringify(fields)}`);
  const open = async ({ trust: trustKeys, fetch, ...options } = {}) => {
    const keys = { trust: { anchors: 'certs', ...trustKeys }, fetch: { ca: 'web.pem', allow: '127.0.0.1', ...fetch } };
    const log = { info: note, warn: note, error: note };
    const settings = settingsFrom(keys, folder);
    const trust = await openTrust(settings, { clock, log, ...options });
    onTestFinished(() => trust.close());
    return Object.assign(trust, {
      ask: async (url, purpose = 'number') => reasonOf(await trust.get(url, purpose, clock.now())),
      watchedPaths: watchedRoots(settings),
      read: () => readRoots(settings),
      reload: async () => trust.use(whole(await readRoots(settings))),
    });
  };
  const fetchesOf = (path) => repository.requests.filter((asked) => asked === path).length;
  // Leaps, and then runs the timers that fell due, so that no deadline passes while a real socket is at work.
  const jump = (milliseconds) => {
    time += milliseconds;
    return timers.advance(milliseconds);
  };
  return { ...pki, repository, folder, clock, logged, open, fetchesOf, jump };
}
