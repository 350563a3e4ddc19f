import type { Clock } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { Findings } from '../../base/findings.js';
import type { Log } from '../../base/log.js';
import type { FeedStatus } from '../../lists/feed-file.js';
import type { NumberList, Policies, ReloadStatus } from '../../policy/model.js';
import type { Scoring } from '../../screen/scoring.js';
import { Screen } from '../../screen/screen.js';
import type { LookupStatus } from '../../screen/sources.js';
import type { Settings } from '../../settings/settings.js';
import { LocalState, type SharedState } from '../../store/state/state.js';
import { LastGood } from '../reloading/last-good.js';
import { Reloader } from '../reloading/reload.js';
import { openFeeds } from './feeds.js';
import { newScoring } from './learning.js';
import { ScoreLookup } from './score-lookup.js';
import { trunkProfiles } from './trunk-profiles.js';
import { openTrust, type Trust } from './trust.js';

/** With `findings`, a bad file stops no start, and the last good files are kept in `data`. */
export interface ScreenOptions extends Partial<Context> {
  clock: Clock;
  log: Log;
  /** It stays its owner's to close. Without it, the screen has a memory of its own. */
  state?: SharedState | undefined;
  /** Without it, the screen starts with nothing learned. */
  scoring?: Scoring | undefined;
  /** These three go to `openTrust`. Without `persist` neither feeds nor `spam.lookup` are contacted. */
  offline?: boolean | undefined;
  pinned?: Map<string, Buffer> | undefined;
  persist?: boolean | undefined;
  /** Reload when a rule file, a list or a root changes. */
  watch?: boolean | undefined;
}

export interface OpenScreen {
  screen: Screen;
  scoring: Scoring;
  trust: Trust;
  policies(): Policies;
  feeds(): FeedStatus[];
  /** By the names that rules use. */
  feedLists: ReadonlyMap<string, NumberList>;
  lookup(): LookupStatus | undefined;
  /** Resolves once files that were read after this call are in use, or have been refused. It never rejects. */
  reload(evenUnchangedRoots?: boolean): Promise<ReloadStatus>;
  reloadStatus(): ReloadStatus;
  /** Those of `fetch.ca`. */
  webRoots(): readonly { der: Buffer }[];
  close(): Promise<void>;
}

/** Loads roots, rules and lists. Without `findings`, it throws an InputError for a bad file. */
export async function openScreen(settings: Settings, options: ScreenOptions): Promise<OpenScreen> {
  const { clock, log, fileChecks, findings = new Findings(log), offline, pinned, persist } = options;
  const { state = new LocalState(), scoring = newScoring(settings) } = options;
  const context = { clock, log, findings, fileChecks };
  const { country } = settings;
  const trunks = trunkProfiles(settings);
  const lastGood = options.findings && new LastGood(settings, context);
  const feeds = await openFeeds(settings, context);
  const reloader = await Reloader.open(settings, { ...context, lastGood, feeds: feeds.lists });
  const trust = await openTrust(settings, { ...context, offline, pinned, persist, roots: reloader.roots });
  reloader.onRoots = trust.use;
  if (options.watch) reloader.watch();
  const asked = settings.spam.lookup;
  const client =
    persist && !offline && (feeds.lists.size > 0 || asked) ? await openHttpClient(clock, reloader) : undefined;
  const keeper = client && feeds.keepCurrent(client, context);
  const lookup = client && asked && new ScoreLookup(asked, client, context);
  const policies = () => reloader.policies;
  return {
    screen: new Screen({ clock, country, trunks, credentials: trust, state, scoring, lookup, policies }),
    scoring,
    trust,
    policies,
    feeds: feeds.status,
    feedLists: feeds.lists,
    lookup: () => lookup?.status(),
    reload: (evenUnchangedRoots) => reloader.reload(evenUnchangedRoots),
    reloadStatus: () => reloader.status,
    webRoots: () => reloader.roots.certificates['fetch-ca'],
    async close() {
      await Promise.all([keeper?.close(), client?.close()]);
      await reloader.close();
      await trust.close();
    },
  };
}

async function openHttpClient(clock: Clock, reloader: Reloader) {
  const { HttpClient } = await import('../../base/http/http-client.js');
  return new HttpClient(clock, () => reloader.roots.certificates['fetch-ca']);
}
