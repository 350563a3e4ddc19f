import { Alarms } from '../base/alarms.js';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { FeedStatus } from '../policy/lists/feed-status.js';
import type { Policies, ReloadStatus } from '../policy/model.js';
import type { LookupStatus } from '../screen/outside-score.js';
import type { Scoring } from '../screen/scoring.js';
import { Screen } from '../screen/screen.js';
import type { Settings } from '../settings/settings.js';
import { LocalState, type SharedState } from '../store/state/state.js';
import { openFeeds } from './open-feeds.js';
import { newScoring } from './open-learning.js';
import { openTrust } from './open-trust.js';
import { LastGood } from './reloading/last-good.js';
import { Reloader } from './reloading/reload.js';
import { ScoreLookup } from './score-lookup.js';
import { trunkProfiles } from './trunk-profiles.js';

export interface ScreenOptions {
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
  /** With them a bad file stops no start, and the last good files are kept in `data`. */
  alarms?: Alarms | undefined;
}

export interface OpenScreen {
  screen: Screen;
  scoring: Scoring;
  trust: Awaited<ReturnType<typeof openTrust>>;
  policies(): Policies;
  feeds(): FeedStatus[];
  lookup(): LookupStatus | undefined;
  /** Resolves once files that were read after this call are in use, or have been refused. It never rejects. */
  reload(evenUnchangedRoots?: boolean): Promise<ReloadStatus>;
  reloadStatus(): ReloadStatus;
  /** Those of `fetch.ca`. */
  webRoots(): readonly { der: Buffer }[];
  /** Writes its files in `data` again if they have been deleted. */
  restore(): Promise<void>;
  close(): Promise<void>;
}

/** Loads roots, rules and lists. Without `alarms`, it throws an InputError for a bad file. */
export async function openScreen(settings: Settings, options: ScreenOptions): Promise<OpenScreen> {
  const {
    clock,
    log,
    state = new LocalState(),
    scoring = newScoring(settings),
    offline,
    pinned,
    persist,
    watch,
  } = options;
  const { country } = settings;
  const trunks = trunkProfiles(settings);
  const alarms = options.alarms ?? new Alarms(log);
  const lastGood = options.alarms && new LastGood(settings, { clock, log, alarms });
  const feeds = await openFeeds(settings, { clock, log });
  const reloader = await Reloader.open(settings, { clock, log, alarms, lastGood, feeds: feeds.lists });
  const { roots } = reloader;
  const trust = await openTrust(settings, { clock, log, offline, pinned, persist, roots, alarms: options.alarms });
  reloader.onRoots = trust.use;
  if (watch) reloader.watch();
  const asked = settings.spam.lookup;
  const client =
    persist && !offline && (feeds.lists.size > 0 || asked) ? await openOwnClient(clock, reloader) : undefined;
  const keeper = client && feeds.keepCurrent(client, alarms);
  const lookup = client && asked && new ScoreLookup(asked, client, { clock, log });
  const policies = () => reloader.policies;
  return {
    screen: new Screen({ clock, country, trunks, credentials: trust, state, scoring, lookup, policies }),
    scoring,
    trust,
    policies,
    feeds: feeds.status,
    lookup: () => lookup?.status(),
    reload: (evenUnchangedRoots) => reloader.reload(evenUnchangedRoots),
    reloadStatus: () => reloader.status,
    webRoots: () => reloader.roots.certificates['fetch-ca'],
    async restore() {
      await lastGood?.restore();
      await trust.restore();
      await keeper?.restore();
    },
    async close() {
      await Promise.all([keeper?.close(), client?.close()]);
      await reloader.close();
      await trust.close();
    },
  };
}

async function openOwnClient(clock: Clock, reloader: Reloader) {
  const { OwnClient } = await import('../pki/fetching/own-client.js');
  return new OwnClient(clock, () => reloader.roots.certificates['fetch-ca']);
}
