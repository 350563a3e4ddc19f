import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkVersion } from '../../base/files/store-errors.js';
import { PBX_CODES } from '../../screen/outcome.js';
import { plainName } from './batch.js';
import { SPAM, WOULD_STOP } from './classes.js';
import { Sqlite } from './sqlite.js';

/** "STIR", in the header field that SQLite keeps for telling whose file it is. */
const APPLICATION_ID = 0x53544952;

/** Entry n takes a file from version n to n + 1. A released entry is never edited. */
export const MIGRATIONS: readonly (string | ((database: Sqlite) => void))[] = [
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
  (database) => {
    database.exec(`CREATE INDEX calls_by_caller ON calls (caller, at);
      CREATE TABLE signers (spc TEXT PRIMARY KEY, company TEXT) WITHOUT ROWID;
      ALTER TABLE calls ADD COLUMN plain_name TEXT;`);
    addPlainNames(database);
    addCounts(database, 'ending', `result || ' ' || code || ' ' || ifnull(would_be, '')`);
    addCounts(database, 'spam', `iif(ifnull(would_be, action) NOT IN ('annotate', 'allow'), spc, NULL)`);
  },
  (database) => {
    database.exec(`ALTER TABLE calls ADD COLUMN ref TEXT;
      ALTER TABLE calls ADD COLUMN disposition TEXT;
      ALTER TABLE calls ADD COLUMN rang INTEGER;
      ALTER TABLE calls ADD COLUMN ended_by TEXT;
      ALTER TABLE calls ADD COLUMN code_by TEXT;
      ALTER TABLE calls ADD COLUMN answered_by TEXT;
      ALTER TABLE calls ADD COLUMN talk INTEGER;
      ALTER TABLE calls ADD COLUMN honest INTEGER;
      CREATE INDEX stopped_by_caller ON calls (caller, at, verstat, action, challenge, would_be) WHERE ${WOULD_STOP};
      CREATE TABLE outbound (
        id INTEGER PRIMARY KEY, at INTEGER, trunk TEXT, call_id TEXT, caller TEXT, called TEXT,
        attest TEXT, result TEXT, code INTEGER, reason TEXT, duration INTEGER);
      -- The SIP of the latest calls, as JSON.
      CREATE TABLE traces (id INTEGER PRIMARY KEY, bytes INTEGER, trace BLOB);
      CREATE INDEX traces_by_size ON traces (id, bytes);
      DELETE FROM counts WHERE kind IN ('ending', 'spam');`);
    addCounts(database, 'spam', `iif(${SPAM}, spc, NULL)`);
    addCounts(database, 'ending', `${dispositionSql()} || ' ' || ifnull(would_be, '')`);
  },
];

/**
 * A call from before version 5 has no disposition, and gets one from what was recorded of it. A code that could as well
 * have been stirgate's own is only `failed`. `column` gives NULL for one that the file lacks.
 */
export function dispositionSql(column = (name: string) => name): string {
  const challenge = column('challenge');
  const byCode = Object.entries(PBX_CODES).map(([name, codes]) => `WHEN code IN (${codes}) THEN '${name}'`);
  return `ifnull(${column('disposition')}, CASE
    WHEN ${challenge} = 'hung-up' THEN 'left-challenge'
    WHEN ${challenge} = 'stopped' THEN 'interrupted'
    WHEN ${column('challenge_detail')} = 'not-joined' THEN 'not-joined'
    WHEN result IN ('queried', 'redirected') THEN 'advice'
    WHEN result = 'rejected' AND ${challenge} = 'failed' THEN 'failed-challenge'
    WHEN result = 'answered' AND (action = 'divert' OR (${challenge} = 'failed' AND action_detail LIKE 'else divert%'))
      THEN 'diverted'
    WHEN result != 'failed' THEN result
    WHEN code BETWEEN 300 AND 399 THEN 'forwarded'
    ${byCode.join(' ')} ELSE 'failed' END)`;
}

function addPlainNames(database: Sqlite): void {
  const page = `SELECT id, caller_name FROM calls WHERE id > ? AND length(caller_name) != octet_length(caller_name)
    ORDER BY id LIMIT 5000`;
  const update =
    'UPDATE calls SET plain_name = new.value ->> 1 FROM json_each(?) AS new WHERE calls.id = new.value ->> 0';
  for (let last: number | undefined = 0; last !== undefined; ) {
    const rows: [number, string][] = database.rows('id, caller_name', page, [last]);
    database.run(update, [JSON.stringify(rows.map(([id, name]) => [id, plainName(name)]))]);
    last = rows.at(-1)?.[0];
  }
}

/** Brings a new kind of count up to the calls that the others hold. */
function addCounts(database: Sqlite, kind: string, name: string): void {
  database.exec(`INSERT INTO counts
    SELECT span.value, '${kind}', minute / span.value * span.value, name, calls
    FROM (SELECT at / 60000 * 60000 AS minute, ${name} AS name, count(*) AS calls FROM calls
          WHERE id <= (SELECT last_id FROM counted) AND name IS NOT NULL GROUP BY minute, name)
    CROSS JOIN json_each('[86400000,3600000,60000]') AS span
    WHERE true ON CONFLICT DO UPDATE SET calls = calls + excluded.calls`);
}

/** Zero for an empty file. Throws for one that must be left alone. */
function versionOf(database: Sqlite, newest: number): number {
  const version = database.value<number>('PRAGMA user_version') ?? 0;
  const ours = database.value('PRAGMA application_id') === APPLICATION_ID;
  if (!ours && (version !== 0 || database.value('SELECT count(*) FROM sqlite_schema') !== 0)) {
    throw new Error('this database is not a stirgate call log');
  }
  checkVersion(version, newest);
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
    for (const step of migrations.slice(versionOf(database, migrations.length))) {
      if (typeof step === 'string') database.exec(step);
      else step(database);
    }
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
