import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Sqlite } from './sqlite.js';

/** "STIR", in the header field that SQLite keeps for telling whose file it is. */
const APPLICATION_ID = 0x53544952;

/** Entry n takes a file from version n to n + 1. A released entry is never edited. */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE calls (
     id INTEGER PRIMARY KEY, at INTEGER, trunk TEXT, caller TEXT, caller_name TEXT, called TEXT,
     status TEXT, reason TEXT, attest TEXT, spc TEXT, action TEXT, action_detail TEXT,
     would_be TEXT, would_be_detail TEXT, rule TEXT, result TEXT, code INTEGER, duration INTEGER,
     call_id TEXT, scheme TEXT, verstat TEXT, facts TEXT, evidence INTEGER);
   CREATE INDEX calls_by_time ON calls (at);
   -- The checks, PASSporTs and chains of one batch, as JSON lines in zlib format.
   CREATE TABLE evidence (id INTEGER PRIMARY KEY, lines BLOB);
   -- Calls per minute, hour and day, up to counted.last_id.
   CREATE TABLE counts (
     span INTEGER, kind TEXT, at INTEGER, name TEXT, calls INTEGER, PRIMARY KEY (span, kind, at, name)) WITHOUT ROWID;
   CREATE TABLE counted (last_id INTEGER);
   INSERT INTO counted VALUES (0);`,
  `ALTER TABLE calls ADD COLUMN challenge TEXT;
   ALTER TABLE calls ADD COLUMN challenge_detail TEXT;`,
  'ALTER TABLE calls ADD COLUMN score INTEGER',
];

/** Zero for an empty file. Throws for one that must be left alone. */
function versionOf(database: Sqlite, newest: number): number {
  const version = database.value<number>('PRAGMA user_version') ?? 0;
  const ours = database.value('PRAGMA application_id') === APPLICATION_ID;
  if (!ours && (version !== 0 || database.value('SELECT count(*) FROM sqlite_schema') !== 0)) {
    throw new Error('this database is not a stirgate call log');
  }
  if (version > newest) throw new Error(`a newer stirgate wrote it (version ${version}; this one reads ${newest})`);
  return version;
}

export function openForWriting(file: string, migrations = MIGRATIONS): Sqlite {
  if (!existsSync(file)) {
    mkdirSync(dirname(file), { recursive: true });
    // Who called whom is not for every user of the machine.
    closeSync(openSync(file, 'a', 0o640));
  }
  const database = new Sqlite(file);
  const version = versionOf(database, migrations.length);
  if (version === 0) database.exec('PRAGMA auto_vacuum = INCREMENTAL');
  // FULL, so that a power cut loses no more than a crash does. It costs one sync for each batch.
  database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 4194304');
  if (version === migrations.length) return database;
  database.transaction('IMMEDIATE', () => {
    for (const step of migrations.slice(versionOf(database, migrations.length))) database.exec(step);
    database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${migrations.length}`);
  });
  return database;
}

/** The commands may meet a log that no service has migrated yet. Its calls can be read all the same. */
export function openForReading(file: string): Sqlite {
  const open = (options: string) => {
    const database = new Sqlite(`${pathToFileURL(file)}?${options}`);
    if (versionOf(database, MIGRATIONS.length) > 0) return database;
    throw new Error('the call log is not set up for this version; start "stirgate serve" once');
  };
  try {
    return open('mode=ro');
  } catch (error) {
    // A reader makes the -wal file if there is none. Where it may not, no service has the log open.
    if (existsSync(`${file}-wal`)) throw error;
    return open('immutable=1');
  }
}
