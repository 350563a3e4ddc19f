import type { CaList } from './ca-list.js';
import { CaListKeeper, type CaListOptions } from './ca-list-keeper.js';

/** All that `trust.ca-list` names. */
export class CaLists {
  readonly keepers: CaListKeeper[];

  constructor(sources: readonly string[], options: Omit<CaListOptions, 'knownSigners'>) {
    const knownSigners = () => this.lists.flatMap(({ signers }) => signers);
    this.keepers = sources.map((source) => new CaListKeeper(source, { ...options, knownSigners }));
  }

  get lists(): CaList[] {
    return this.keepers.flatMap(({ list }) => list ?? []);
  }

  async restore(): Promise<void> {
    for (const keeper of this.keepers) await keeper.restore();
  }

  /** Starts every fetch, but waits only for files, and for lists of which no saved copy will do. */
  async load(): Promise<void> {
    const needed = this.keepers.filter(({ list, isFile }) => !list || isFile);
    const lastOfHost = new Map<string, Promise<void>>();
    // One host's lists load in order: its list of intermediates lacks the pinned root, which its list of roots brings.
    for (const keeper of this.keepers) lastOfHost.set(keeper.host, keeper.refresh(lastOfHost.get(keeper.host)));
    await Promise.all(needed.map(({ running }) => running));
  }
}
