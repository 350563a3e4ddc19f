/** Another service's opinion of callers. */
export interface OutsideScores {
  /** From 0 to 100, or undefined if there is none in time. It never rejects. A dry run asks nobody. */
  scoreOf(caller: string, dryRun: boolean): number | undefined | Promise<number | undefined>;
}

export interface LookupStatus {
  /** Calls since the start. `skipped`: the service was not asked, as it is down or has too many requests open. */
  counts: Record<'scored' | 'unknown' | 'cached' | 'timeout' | 'failed' | 'skipped', number>;
  /** Set while the service is taken to be down. It never holds the URL. */
  problem: string | undefined;
}
