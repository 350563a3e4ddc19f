import Database from 'libsql';

export type Value = string | number | null | Buffer;

/** How long a statement waits for another program's lock. */
const BUSY_TIMEOUT = 2000;

/**
 * A libsql connection through which no TEXT is read. libsql aborts the whole process on text that is not UTF-8,
 * which a damaged file or a lone surrogate in a caller's name would give it, so results cross as one JSON blob.
 * That is also several times faster than crossing value by value.
 */
export class Sqlite {
  private readonly database: Database.Database;
  private readonly statements = new Map<string, Database.Statement>();

  constructor(location: string) {
    this.database = new Database(location);
    this.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT}`);
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  run(sql: string, values: Value[] = []): Database.RunResult {
    return this.prepared(sql).run(values);
  }

  /** The first value of a query that gives a number or a blob. */
  value<T extends number | Buffer>(sql: string, values: Value[] = []): T | undefined {
    const rows = this.prepared(sql).raw().all(values) as (T | null)[][];
    return rows[0]?.[0] ?? undefined;
  }

  /** `columns` of each row of `query`, in its order. */
  rows<Row extends unknown[]>(columns: string, query: string, values: Value[] = []): Row[] {
    const sql = `SELECT CAST(json_group_array(json_array(${columns})) AS BLOB) FROM (${query})`;
    return JSON.parse(String(this.value<Buffer>(sql, values)));
  }

  /** Gives unused pages back to the file system. */
  freePages(most: number): void {
    // Each step frees one page, and `run` would take only the first.
    this.prepared(`PRAGMA incremental_vacuum(${most})`).all([]);
  }

  transaction<T>(kind: 'DEFERRED' | 'IMMEDIATE', work: () => T): T {
    this.run(`BEGIN ${kind}`);
    try {
      const result = work();
      this.run('COMMIT');
      return result;
    } finally {
      // SQLite has rolled back by itself after some errors.
      if (this.database.inTransaction) this.exec('ROLLBACK');
    }
  }

  close(): void {
    this.statements.clear();
    this.database.close();
  }

  private prepared(sql: string): Database.Statement {
    let statement = this.statements.get(sql);
    if (!statement) {
      statement = this.database.prepare(sql);
      this.statements.set(sql, statement);
    }
    return statement;
  }
}
