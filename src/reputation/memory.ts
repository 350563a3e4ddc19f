import { Contacts } from './contacts.js';
import { textKey } from './keys.js';
import { Lengths } from './lengths.js';
import { Lines } from './lines.js';
import { Observations } from './observations.js';
import { SOURCES } from './parameters.js';
import { Regression } from './regression.js';
import { Sources } from './sources.js';
import { Surges } from './surges.js';
import { Sweeps } from './sweeps.js';
import { Table } from './table.js';

/**
 * `redis`: the last entry read from the stream. `since`: when this memory began. `forgotten`: the last `learn --forget`.
 * `records`: the newest call of call records that has been dropped from the table of those that were learned.
 */
type BookmarkName = 'redis' | 'since' | 'forgotten' | 'records';

/** All that is learned. Every part is bounded, and is nothing but its tables. */
export class LearnedTables {
  readonly callers = new Sources('callers', 1_000_000, SOURCES.caller);
  readonly blocks = new Sources('blocks', 200_000, SOURCES.block);
  readonly contacts = new Contacts();
  readonly regression = new Regression();
  readonly lines = new Lines();
  readonly sweeps = new Sweeps();
  readonly surges = new Surges();
  readonly lengths = new Lengths();
  readonly observations = new Observations();
  /** The calls of call records that have been learned, each with a hash of its outcome. */
  readonly records = new Table(
    'records',
    () => ({ at: 0, outcome: 0 }),
    1_200_000,
    (at) => {
      if (at > this.bookmark('records').at) this.setBookmark('records', at);
    },
  );
  /** Version 1 of the file also has one for each file of call records, with the rows that were learned from it. */
  readonly bookmarks = new Table('bookmarks', () => ({ at: 0, place: 0 }), 10_000);

  get tables(): Table[] {
    const { callers, blocks, contacts, regression, lines, sweeps, surges, lengths, observations } = this;
    const owned = [callers, blocks, contacts, regression, lines, lengths, observations].map(({ table }) => table);
    return [
      ...owned,
      contacts.reporters,
      sweeps.walks,
      sweeps.waves,
      surges.arrivals,
      surges.hours,
      this.records,
      this.bookmarks,
    ] as Table[];
  }

  bookmark(name: BookmarkName) {
    return this.bookmarks.get(textKey(name)) ?? this.bookmarks.blank();
  }

  setBookmark(name: BookmarkName, at: number, place = 0): void {
    this.bookmarks.set(textKey(name), { at, place });
  }

  forget(at: number): void {
    if (at <= this.bookmark('forgotten').at) return;
    const redis = this.bookmark('redis');
    for (const table of this.tables) table.clear();
    this.setBookmark('redis', redis.at, redis.place);
    this.setBookmark('since', at);
    this.setBookmark('forgotten', at);
  }
}
