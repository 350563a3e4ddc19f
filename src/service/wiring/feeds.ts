import type { Clock } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import type { HttpClient } from '../../base/http/http-client.js';
import type { Log } from '../../base/log.js';
import type { FeedStatus } from '../../lists/feed-file.js';
import type { NumberList } from '../../policy/model.js';
import type { Settings } from '../../settings/settings.js';
import { FeedFolder, feedsOnDisk, LATEST } from '../../store/feed-folder.js';
import { Feed } from '../feeds/feed.js';
import { FeedKeeper } from '../feeds/feed-keeper.js';

export interface Feeds {
  /** By the name that rules use: `feeds/ftc`. */
  lists: ReadonlyMap<string, NumberList>;
  status(): FeedStatus[];
  /** From now on the feeds are fetched and saved. */
  keepCurrent(client: HttpClient, context: Context): FeedKeeper;
}

/** Reads the copies in `data`. It contacts nobody, writes nothing and never rejects. */
export async function openFeeds(settings: Settings, { clock, log }: { clock: Clock; log: Log }): Promise<Feeds> {
  const { data, country, fetch } = settings;
  const feeds = Object.entries(settings.feeds).map(
    ([name, feed]) => new Feed(name, feed, { clock, log, data, country }),
  );
  for (const feed of feeds) await feed.load();
  const limits = { timeout: fetch['list-timeout'], maxSize: fetch['max-list-size'] };
  return {
    lists: new Map(feeds.map(({ list }) => [list.name, list])),
    status: () => feeds.map((feed) => feed.status()),
    keepCurrent: (client, context) => new FeedKeeper(feeds, (url) => client.request({ url, ...limits }), context),
  };
}

/** For a `data` folder without its settings: the feeds that have a copy there, however old. */
export async function feedsFoundIn(data: string): Promise<Settings['feeds']> {
  const found: Settings['feeds'] = {};
  for (const name of await feedsOnDisk(data)) {
    const copies = await new FeedFolder(data, name).read(() => {});
    found[name] = { url: copies.has(LATEST) ? '' : '{date}', every: Infinity, keep: Infinity };
  }
  return found;
}
