import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Policies } from '../policy/model.js';
import { Screen } from '../screen/screen.js';
import { LocalState, type SharedState } from '../store/state.js';
import { openTrust } from './open-trust.js';
import { Reloader, type ReloadStatus } from './reload.js';
import { policiesFolder } from './screen-settings.js';
import type { Settings } from './settings.js';
import { trunkProfiles } from './trunk-profiles.js';

export type { ReloadStatus };

export interface ScreenOptions {
  clock: Clock;
  log: Log;
  /** It stays its owner's to close. Without it, the screen has a memory of its own. */
  state?: SharedState | undefined;
  /** These three go to `openTrust`. */
  offline?: boolean | undefined;
  pinned?: Map<string, Buffer> | undefined;
  persist?: boolean | undefined;
  /** Reload when a rule file, a list or a root changes. */
  watch?: boolean | undefined;
}

export interface OpenScreen {
  screen: Screen;
  trust: Awaited<ReturnType<typeof openTrust>>;
  policies(): Policies;
  /** Resolves once files that were read after this call are in use, or have been refused. It never rejects. */
  reload(): Promise<ReloadStatus>;
  reloadStatus(): ReloadStatus;
  close(): Promise<void>;
}

/** Loads roots, rules and lists. Throws an InputError for a bad file. */
export async function openScreen(settings: Settings, options: ScreenOptions): Promise<OpenScreen> {
  const { clock, log, state = new LocalState(), offline, pinned, persist, watch } = options;
  const { country } = settings;
  const trunks = trunkProfiles(settings);
  const trust = await openTrust(settings, { clock, log, offline, pinned, persist });
  let reloader: Reloader;
  try {
    reloader = await Reloader.open({ clock, log, country, trust, folder: () => policiesFolder(settings) });
  } catch (error) {
    await trust.close();
    throw error;
  }
  if (watch) reloader.watch();
  const policies = () => reloader.policies;
  return {
    screen: new Screen({ clock, country, trunks, credentials: trust, state, policies }),
    trust,
    policies,
    reload: () => reloader.reload(),
    reloadStatus: () => reloader.status,
    async close() {
      await reloader.close();
      await trust.close();
    },
  };
}
