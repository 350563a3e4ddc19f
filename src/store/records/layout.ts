// What the reader of one layout of call records gives.
import type { PastCall } from '../../screen/judge-past-call.js';

export interface RecordSite {
  country: string | undefined;
  isOurs(number: string): boolean;
}

export type RowFault = { fault: string };
export type RecordAnswer = Pick<PastCall, 'answeredBy' | 'talk'>;
export type KeyCall = Pick<PastCall, 'at' | 'caller' | 'called'>;

/** One row. A PBX writes one for each phone that rang, and for each transfer. */
export interface RecordLeg {
  /** Its `row` and `file` are filled in later. */
  call: PastCall;
  /** No call in itself, but it may tell who answered one. */
  internal: boolean;
  /** An inside number was dialled, and only the dial string shows that the call left the PBX. */
  forwarded?: boolean;
  /** Rows that share one of these come to `join` together. */
  links: string[];
  /** When it was answered, if the row's call has others whose time overlaps. */
  answeredAt?: number;
}

export interface RecordLayout<Row extends RecordLeg = RecordLeg> {
  name: string;
  /** Undefined for a line that is no row. */
  read(cells: string[]): Row | RowFault | undefined;
  /** Makes calls of linked rows. Without it, each row is a call. */
  join?(legs: Row[]): PastCall[];
  /**
   * `PastCall.file` is a hash of the first of these. Stored bookmarks go by it, so it must not change when a row comes
   * to be read better. Without one, it is a hash of the first call.
   */
  keyCall?(cells: string[]): KeyCall | undefined;
  /** A fault that shows only once all rows are read. */
  verdict?(): string | undefined;
}
