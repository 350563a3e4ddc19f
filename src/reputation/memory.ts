import { Contacts } from './contacts.js';
import { Endings } from './endings.js';
import { Groups } from './groups.js';
import { Lines } from './lines.js';
import { DAY } from './odds.js';
import { Sources } from './sources.js';
import { Sweeps } from './sweeps.js';
import { Table } from './table.js';

/** All that is learned. Every part is bounded, and is nothing but its tables. */
export class Memory {
  readonly callers = new Sources('callers', 1_000_000, 30 * DAY, 0.3);
  readonly blocks = new Sources('blocks', 200_000, 14 * DAY, 0.04);
  readonly contacts = new Contacts();
  readonly groups = new Groups();
  readonly lines = new Lines();
  readonly sweeps = new Sweeps();
  readonly endings = new Endings();
  /** How far each outside source of lessons has been read, so that none is learned twice. */
  readonly bookmarks = new Table('bookmarks', ['place'], 10_000);

  get tables(): Table[] {
    const { callers, blocks, contacts, groups, lines, sweeps, endings, bookmarks } = this;
    const owned = [callers, blocks, contacts, groups, lines, endings].map(({ table }) => table);
    return [...owned, contacts.reporters, sweeps.walks, sweeps.waves, bookmarks] as Table[];
  }
}
