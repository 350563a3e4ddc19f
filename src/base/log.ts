export type LogFields = Record<string, unknown>;

export interface Log {
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, fields?: LogFields): void;
}

export const silentLog: Log = { info() {}, warn() {}, error() {} };

/** Logs a bug, which must not reach any other call. */
export function reportBug(log: Log, during: string, error: unknown): void {
  log.error(`internal error in ${during}`, { stack: error instanceof Error ? error.stack : String(error) });
}
