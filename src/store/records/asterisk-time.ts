// Asterisk writes GMT or local time, and does not say which. A unique id holds the second when its channel began.
const MINUTE = 60_000;
const QUARTER_HOUR = 15 * MINUTE;
const FURTHEST_ZONE = 14 * 3_600_000;
/** A channel's first row starts within this of its id. */
const SLACK = 5000;
export const LONGEST_CALL = 4 * 3_600_000;

/** `1770127800.49`, perhaps after a system name, or as a spreadsheet rounds it. The cell may be a user field instead. */
export function timeOfId(id: string, near: number): number | undefined {
  const began = Number(/(?:^|-)(\d{10})(?:[.,]\d+)?$/.exec(id)?.[1]) * 1000;
  return Math.abs(began - near) <= FURTHEST_ZONE + LONGEST_CALL ? began : undefined;
}

export class AsteriskTime {
  /** Of the last row that told it. */
  private offset: number | undefined;

  /** `gmt` and `local` are the row's start, read either way. */
  startOf(gmt: number, local: number, began: number | undefined): number {
    const likely = this.offset === undefined ? local : gmt - this.offset;
    if (began === undefined) return likely;
    const offset = Math.round((gmt - began) / QUARTER_HOUR) * QUARTER_HOUR;
    // A spreadsheet drops the seconds.
    const slack = gmt % MINUTE === 0 ? MINUTE : SLACK;
    if (Math.abs(offset) <= FURTHEST_ZONE && Math.abs(gmt - offset - began) <= slack) {
      this.offset = offset;
      return gmt - offset;
    }
    // A later row of the channel, as after a transfer.
    return [likely, gmt, local].find((at) => at >= began && at - began < LONGEST_CALL) ?? likely;
  }
}
