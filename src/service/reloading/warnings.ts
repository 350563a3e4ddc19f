import type { Findings } from '../../base/findings.js';
import type { Log } from '../../base/log.js';
import type { NumberList, Policies } from '../../policy/model.js';

/** Tells of files that load, and yet may not be what was meant. */
export class ReloadWarnings {
  /** A list that is saved again is another object. */
  private readonly emptied = new WeakSet<NumberList>();

  constructor(
    private readonly log: Log,
    private readonly findings: Findings,
  ) {}

  tell({ strays, files, lists }: Policies, previous: Policies | undefined): void {
    const earlier = new Map(previous?.lists.map((list) => [list.path, list]));
    const fresh = lists.filter((list) => earlier.get(list.path) !== list);
    for (const list of fresh) {
      const before = earlier.get(list.path)?.entries ?? 0;
      // The console removes one number at a time.
      if (list.entries > 0 || before <= 1) continue;
      this.log.warn('a list has become empty', { file: list.path, before });
      this.emptied.add(list);
    }
    for (const { message, file, line } of [...strays, ...fresh.flatMap(({ warnings }) => warnings)]) {
      this.log.warn(message, { file, line });
    }

    // What a failed export, or a save on a full disk, leaves behind.
    const empty = [
      ...files.filter(({ state }) => state === 'blank'),
      ...lists.filter((list) => this.emptied.has(list)),
    ];
    const effect = 'a file is empty, so what it held no longer applies';
    const fix = 'Put its contents back. Or, if it is meant to be empty, write a line that begins with # into it.';
    if (empty.length === 0) return this.findings.clear('emptied');
    this.findings.raise('emptied', { effect, cause: empty.map(({ path }) => path).join(', '), fix });
  }
}
