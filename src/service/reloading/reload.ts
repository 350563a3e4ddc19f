// Keeps rules, lists and roots current. They change together or not at all.
import type { Context } from '../../base/context.js';
import { InputError, messageOf } from '../../base/input-error.js';
import { type LoadOptions, loadPolicies } from '../../policy/load.js';
import type { Policies, ReloadStatus } from '../../policy/model.js';
import { policiesFolder } from '../../settings/screen.js';
import type { Settings } from '../../settings/settings.js';
import type { LastGood } from './last-good.js';
import { type Roots, readRoots, watchedRoots } from './read-roots.js';
import { changeBetween, type Stamps, stampFiles, stampRuleFiles, stampTrees } from './stamps.js';
import { ReloadWarnings } from './warnings.js';
import { ReloadWatch } from './watch.js';

export interface ReloadParts extends Context {
  feeds: LoadOptions['feeds'];
  /** With it, bad files do not stop a start. */
  lastGood: LastGood | undefined;
}

/** One reading of the files. What is bad is left out, and listed by its path. */
interface Reading {
  policies: Policies;
  policyFaults: Map<string, InputError>;
  roots: Roots;
  /** Undefined if the roots did not come from their files. */
  rootStamps: Stamps | undefined;
}

const ATTEMPTS = 3;
const MOST_FAULTS_TOLD = 3;
const EFFECTS = {
  old: 'reload failed; the old rules, lists and roots stay in use',
  copy: 'a file is bad, so the last good copy of the rules, lists and roots is in use',
  without: 'a bad file is left out, and no call that it might have allowed is rejected or diverted',
};

const faultsOf = ({ roots, policyFaults }: Reading) => new Map([...roots.faults, ...policyFaults]);

function causeOf(faults: Map<string, InputError>): string | undefined {
  const told = [...faults.values()].slice(0, MOST_FAULTS_TOLD).map(messageOf);
  if (faults.size > told.length) told.push(`and ${faults.size - told.length} more`);
  return told.join('; ') || undefined;
}

export class Reloader {
  status: ReloadStatus;
  /** Takes up the roots of each later reload. */
  onRoots: ((roots: Roots) => void) | undefined;
  private inUse: Reading | undefined;
  /** What the last attempt read, good or bad. */
  private seen: Stamps = new Map();
  private lists: string[] = [];
  private running: Promise<unknown> = Promise.resolve();
  private waiting: Promise<ReloadStatus> | undefined;
  private rootsWanted = false;
  private firstFault: InputError | undefined;
  private watching: ReloadWatch | undefined;
  private readonly warnings: ReloadWarnings;

  private constructor(
    private readonly settings: Settings,
    private readonly parts: ReloadParts,
  ) {
    this.status = { at: parts.clock.now(), ok: true, applied: true, error: undefined, successes: 0, failures: 0 };
    this.warnings = new ReloadWarnings(parts.log, parts.findings);
  }

  /** Without `lastGood`, it throws an InputError for a bad file. */
  static async open(settings: Settings, parts: ReloadParts): Promise<Reloader> {
    const reloader = new Reloader(settings, parts);
    await reloader.start();
    return reloader;
  }

  get policies(): Policies {
    return (this.inUse as Reading).policies;
  }

  get roots(): Roots {
    return (this.inUse as Reading).roots;
  }

  /** Resolves once files that were read after this call are in use, or have been refused. It never rejects. */
  reload(evenUnchangedRoots = true): Promise<ReloadStatus> {
    this.rootsWanted ||= evenUnchangedRoots;
    this.waiting ??= this.running.then(() => {
      const { rootsWanted } = this;
      this.waiting = undefined;
      this.rootsWanted = false;
      return this.loadAndReport(rootsWanted);
    });
    this.running = this.waiting;
    return this.waiting;
  }

  watch(): void {
    this.warnings.tell(this.policies, undefined);
    this.watching = new ReloadWatch(this.parts.clock, {
      folder: this.folder,
      seen: () => this.running.then(() => this.seen),
      stamps: () => this.stamps(),
      reload: () => this.reload(false),
    });
  }

  async close(): Promise<void> {
    this.watching?.close();
    await this.running;
  }

  /** A folder that has been in use and is gone is a fault, not a wish for no rules. */
  private get folder(): string | undefined {
    return this.inUse?.policies.folder ?? policiesFolder(this.settings);
  }

  private async stamps(): Promise<Stamps> {
    return stampTrees(watchedRoots(this.settings), await stampFiles(this.lists, await stampRuleFiles(this.folder)));
  }

  private async start(): Promise<void> {
    const { lastGood } = this.parts;
    const reading = await this.readSettled(true);
    const faults = faultsOf(reading);
    if (faults.size === 0) return this.adopt(reading);
    if (!lastGood) throw faults.values().next().value;

    // As after a refused edit, the good files wait for the bad one. If that has no copy, there is nothing to wait for.
    const { folder } = this;
    const policies = folder === undefined ? undefined : await lastGood.readPolicies(folder, this.parts.feeds);
    const roots = await lastGood.readRoots();
    if ((policies && reading.policyFaults.size > 0) || (roots && reading.roots.faults.size > 0)) {
      const ofPolicies = policies && { policies, policyFaults: new Map() };
      this.use({ ...reading, ...ofPolicies, ...(roots && { roots, rootStamps: undefined }) });
    } else await this.adopt(reading);
    this.status = { ...this.status, ok: false, error: causeOf(faults), failures: 1 };
    this.raise(EFFECTS.copy);
  }

  private async loadAndReport(rootsWanted: boolean): Promise<ReloadStatus> {
    const { clock, log, findings } = this.parts;
    const previous = this.policies;
    const { applied, error } = await this.load(rootsWanted).catch((thrown: unknown) => ({
      applied: false,
      error: messageOf(thrown),
    }));
    const ok = error === undefined;
    const [successes, failures] = [this.status.successes + Number(ok), this.status.failures + Number(!ok)];
    this.status = { at: clock.now(), ok, applied, error, successes, failures };
    if (applied) {
      const { files, lists } = this.policies;
      const rules = files.reduce((sum, file) => sum + file.rules.length, 0);
      log.info('reloaded', { files: files.length, rules, lists: lists.length });
      this.warnings.tell(this.policies, previous);
    }
    if (ok) findings.clear('rules');
    else this.raise(EFFECTS.old);
    return this.status;
  }

  private raise(ifWhole: string): void {
    const { error = '' } = this.status;
    const effect = faultsOf(this.inUse as Reading).size > 0 ? EFFECTS.without : ifWhole;
    const fix = `Mend ${this.firstFault?.place ?? 'that file'}. stirgate then takes it up by itself.`;
    this.parts.findings.raise('rules', { effect, cause: error, fix }, { error });
  }

  /** A reading is taken up if it leaves out nothing that is in use. */
  private async load(rootsWanted: boolean): Promise<{ applied: boolean; error: string | undefined }> {
    const reading = await this.readSettled(rootsWanted);
    const faults = faultsOf(reading);
    const leftOut = faultsOf(this.inUse as Reading);
    const applied = [...faults.keys()].every((path) => leftOut.has(path));
    if (applied) await this.adopt(reading);
    return { applied, error: causeOf(faults) };
  }

  private async adopt(reading: Reading): Promise<void> {
    const { policies, policyFaults, roots } = reading;
    this.use(reading);
    await this.parts.lastGood?.save(
      policyFaults.size > 0 ? undefined : policies,
      roots.faults.size > 0 ? undefined : roots,
    );
  }

  private use(reading: Reading): void {
    if (reading.roots !== this.inUse?.roots) this.onRoots?.(reading.roots);
    reading.policies.lacks.roots = reading.roots.faults.size > 0;
    this.inUse = reading;
  }

  private async readSettled(rootsWanted: boolean): Promise<Reading> {
    for (let attempt = 1; ; attempt++) {
      const reading = await this.read(rootsWanted);
      const change = changeBetween(this.seen, await this.stamps());
      if (change !== 'none' && attempt < ATTEMPTS) continue;
      if (change === 'written' && this.inUse) throw new InputError('a file is still being written');
      return reading;
    }
  }

  private async read(rootsWanted: boolean): Promise<Reading> {
    const { settings, inUse } = this;
    const rootStamps = await stampTrees(watchedRoots(settings));
    const seen = new Map([...(await stampRuleFiles(this.folder)), ...rootStamps]);
    const lists: Stamps = new Map();
    try {
      const same = !rootsWanted && inUse?.rootStamps && changeBetween(inUse.rootStamps, rootStamps) === 'none';
      const roots = same ? inUse.roots : await readRoots(settings, inUse?.roots.crls);
      const policyFaults: Reading['policyFaults'] = new Map();
      const policies = await loadPolicies(this.folder, {
        country: settings.country,
        feeds: this.parts.feeds,
        previous: inUse?.policies,
        onList: (path, stamp) => lists.set(path, stamp),
        onFault: (path, error) => policyFaults.set(path, error),
      });
      [this.firstFault] = [...roots.faults.values(), ...policyFaults.values()];
      return { policies, policyFaults, roots, rootStamps };
    } finally {
      this.lists = [...lists.keys()];
      this.seen = new Map([...seen, ...lists]);
    }
  }
}
