// The last rules, lists and roots that loaded, kept under `data` for a start at which the files are bad.
import { copyFile, writeFile } from 'node:fs/promises';
import { join, relative, resolve } from 'node:path';
import { z } from 'zod';
import type { Context } from '../../base/context.js';
import { stampOf } from '../../base/files/stamp.js';
import { storeFault } from '../../base/files/store-errors.js';
import { fileError } from '../../base/input-error.js';
import { readCrlFiles } from '../../pki/roots/trust-files.js';
import { readShared } from '../../pki/validation/chain-reader.js';
import { type LoadOptions, loadPolicies } from '../../policy/load.js';
import type { Policies } from '../../policy/model.js';
import type { Settings } from '../../settings/settings.js';
import { type Original, type Saved, Snapshot } from '../../store/snapshot.js';
import { ROOT_KEYS, type Roots, rootPaths } from './read-roots.js';

const RETRY_INTERVAL = 10_000;

const savedPlaces = z.array(
  z.object({ name: z.string(), role: z.enum(['from', 'to', 'default']), domain: z.string() }),
);
const savedCertificates = z.record(z.enum(ROOT_KEYS), z.array(z.string()));

/** The file is no longer what was loaded. The reload that follows saves it, or raises the alarm for a bad file. */
class Changed extends Error {}

export class LastGood {
  private readonly ofRules: Snapshot;
  private readonly ofRoots: Snapshot;
  private policies: Policies | undefined;
  private roots: Roots | undefined;
  private savedRoots: Roots | undefined;
  private retryAt: number | undefined;
  private saving = Promise.resolve();

  constructor(
    private readonly settings: Settings,
    private readonly context: Context,
  ) {
    const near = (path: string) => relative(settings.folder, path);
    const folder = join(settings.data, 'snapshot');
    const paths = Object.entries(rootPaths(settings)).flatMap(([key, all]) =>
      all.map((path) => `${key}: ${near(path)}`),
    );
    this.ofRules = new Snapshot(join(folder, 'rules'), settings.policies ? near(settings.policies) : 'policies');
    this.ofRoots = new Snapshot(join(folder, 'roots'), paths.join(', '));
    context.fileChecks?.push(() => this.rewriteIfGone());
  }

  readPolicies(folder: string, feeds: LoadOptions['feeds']): Promise<Policies | undefined> {
    return this.read(this.ofRules, ({ copies, contents }) => {
      const places = savedPlaces.parse(contents).map((place) => ({ ...place, path: resolve(folder, place.name) }));
      const of = (path: string) => copies.get(relative(folder, path)) ?? path;
      return loadPolicies(folder, { country: this.settings.country, feeds, copies: { places, of } });
    });
  }

  readRoots(): Promise<Roots | undefined> {
    return this.read(this.ofRoots, async ({ copies, contents }) => {
      const certificates: Partial<Roots['certificates']> = {};
      const texts = savedCertificates.parse(contents);
      for (const key of ROOT_KEYS) {
        certificates[key] = [];
        for (const text of texts[key]) {
          const read = await readShared(Buffer.from(text, 'base64'));
          if (!read.ok) throw new Error(`a certificate is damaged: ${read.detail}`);
          certificates[key].push(read.certificate);
        }
      }
      const crls: Roots['crls'] = [];
      for (const [name, copy] of copies) {
        const file = resolve(this.settings.folder, name.replace(/#\d+$/, ''));
        for (const { crl } of await readCrlFiles(copy)) crls.push({ file, crl });
      }
      return { certificates: certificates as Roots['certificates'], crls, faults: new Map() };
    });
  }

  /** Takes what has just loaded whole from the operator's files. It never rejects. */
  save(policies: Policies | undefined, roots: Roots | undefined): Promise<void> {
    this.policies = policies ?? this.policies;
    this.roots = roots ?? this.roots;
    this.saving = this.saving.then(() => this.write());
    return this.saving;
  }

  private async rewriteIfGone(): Promise<void> {
    await this.saving;
    if (this.retryAt !== undefined && this.context.clock.monotonic() < this.retryAt) return;
    if (this.retryAt === undefined && (await this.ofRules.isWhole()) && (await this.ofRoots.isWhole())) return;
    this.savedRoots = undefined;
    await this.save(undefined, undefined);
  }

  private async read<T>(snapshot: Snapshot, open: (saved: Saved) => Promise<T>): Promise<T | undefined> {
    try {
      const saved = await snapshot.read();
      return saved && (await open(saved));
    } catch (error) {
      this.context.log.warn('the last good copy cannot be used', {
        problem: fileError(snapshot.folder, error).message,
      });
      return undefined;
    }
  }

  private async write(): Promise<void> {
    const { clock, findings } = this.context;
    let fault: ReturnType<typeof storeFault> | undefined;
    this.retryAt = undefined;
    const failed = (snapshot: Snapshot) => (error: unknown) => {
      this.retryAt = clock.monotonic() + RETRY_INTERVAL;
      if (!(error instanceof Changed)) fault ??= storeFault(snapshot.folder, error);
    };
    if (this.policies) await this.writePolicies(this.policies).catch(failed(this.ofRules));
    if (this.roots && this.roots !== this.savedRoots) await this.writeRoots(this.roots).catch(failed(this.ofRoots));
    const effect = 'cannot keep a copy of the rules, lists and roots for a start with bad files';
    if (fault) findings.raise('snapshot', { effect, ...fault });
    else findings.clear('snapshot');
  }

  private writePolicies({ files, lists }: Policies): Promise<void> {
    const originals = [...files, ...lists].map(({ name, path, stamp }): Original => {
      const unchanged = async () => {
        if ((await stampOf(path)) !== stamp) throw new Changed();
      };
      return { name, stamp, copyTo: (to) => unchanged().then(() => copyFile(path, to).finally(unchanged)) };
    });
    const places = files.map(({ name, role, domain }) => ({ name, role, domain }));
    return this.ofRules.save(originals, places, this.context.clock.now());
  }

  /** Of what was parsed, and not of the files, which may hold a private key beside a certificate. */
  private async writeRoots(roots: Roots): Promise<void> {
    const originals = roots.crls.map(({ file, crl: { der } }, index): Original => {
      const name = `${relative(this.settings.folder, file)}#${index}`;
      // A CRL ends in its signature.
      return { name, stamp: `${der.length} ${der.subarray(-32).toString('hex')}`, copyTo: (to) => writeFile(to, der) };
    });
    const texts = ROOT_KEYS.map((key) => [key, roots.certificates[key].map(({ der }) => der.toString('base64'))]);
    await this.ofRoots.save(originals, Object.fromEntries(texts), this.context.clock.now());
    this.savedRoots = roots;
  }
}
