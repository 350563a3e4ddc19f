export interface FeedStatus {
  /** As under `feeds`. Rules name it `feeds/NAME`. */
  name: string;
  /**
   * `waiting`: there is no copy, and the first fetch has not ended. `stale`: an old copy is in use.
   * `missing`: fetching has been tried, and there is no copy to use.
   */
  state: 'waiting' | 'current' | 'stale' | 'missing';
  /** Distinct numbers and prefixes in use. */
  numbers: number;
  /** Rows of the files in use that gave no number. */
  skipped: number;
  files: number;
  /** When a good file last came. */
  fetchedAt: number | undefined;
  /** Why it is stale or missing, or else what went wrong in the last fetch. It never holds the URL. */
  problem: string | undefined;
  /** Fetches that met a problem, since the start. */
  failures: number;
}

export const needsMending = ({ state }: FeedStatus) => state === 'stale' || state === 'missing';
