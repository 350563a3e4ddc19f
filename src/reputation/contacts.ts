// Numbers that we have had to do with, and the reports of them. A flood of strangers cannot push these out.
import { type Call, isVouched, rankOf } from './call.js';
import { partyKey, textKey } from './keys.js';
import { DAY } from './odds.js';
import { type Row, Table } from './table.js';

const FIELDS = [
  'dialledAt',
  'talkedAt',
  'talks',
  'wantedAt',
  'passUntil',
  /** One more than the `rankOf` that its calls usually have, and when one last had it. */
  'rank',
  'rankAt',
  /** The reporters that count against its vouched calls, and against its others. */
  'vouchedReports',
  'reports',
  'reportedAt',
  /** Changes when the reports are cleared, which leaves the rows of earlier reporters behind. */
  'reportsSince',
] as const;
export type Contact = Row<(typeof FIELDS)[number]>;

const KNOWN_FOR = 366 * DAY;
const REPORTED_FOR = 120 * DAY;
/** A regular that has moved to a carrier that signs less is believed after this long without a better call. */
const RANK_HOLDS_FOR = 30 * DAY;

export type Tie = 'wanted' | 'dialled' | 'talked' | 'passed';

/** Why a number is known, the vouching of this call aside. */
export function tieOf(contact: Contact | undefined, at: number): Tie | undefined {
  if (!contact) return undefined;
  const holds = (since: number) => since > 0 && at - since <= KNOWN_FOR;
  if (holds(contact.wantedAt)) return 'wanted';
  if (holds(contact.dialledAt)) return 'dialled';
  if (contact.talks > 0 && holds(contact.talkedAt)) return 'talked';
  return at < contact.passUntil ? 'passed' : undefined;
}

export function noteRank(contact: Contact, call: Call, talked: boolean): void {
  const rank = rankOf(call) + 1;
  if (rank < contact.rank && !(talked && call.at - contact.rankAt > RANK_HOLDS_FOR)) return;
  contact.rank = rank;
  contact.rankAt = call.at;
}

export function clearReports(contact: Contact, at: number): void {
  contact.reports = 0;
  contact.vouchedReports = 0;
  contact.reportsSince = Math.max(at, contact.reportsSince + 1);
}

export class Contacts {
  readonly table = new Table('contacts', FIELDS, 200_000);
  /** Keyed by a hash, so that an erased number cannot be read from here. */
  readonly reporters = new Table('reporters', ['vouched'], 100_000);

  get(key: number, at: number): Contact | undefined {
    const contact = this.table.get(key);
    if (contact && contact.reports > 0 && at - contact.reportedAt > REPORTED_FOR) clearReports(contact, at);
    return contact;
  }

  change(key: number, at: number, edit: (contact: Contact) => void): void {
    const contact = this.get(key, at) ?? { ...this.table.blank(), reportsSince: at };
    contact.at = Math.max(contact.at, at);
    edit(contact);
    this.table.set(key, contact);
  }

  hasReported(key: number, contact: Contact, call: Call): boolean {
    const report = this.reporters.get(reporterKey(key, contact, call.called));
    return report !== undefined && (report.vouched > 0 || !isVouched(call));
  }

  /** False if this reporter has said so before. */
  addReport(key: number, contact: Contact, by: string, vouched: boolean, at: number): boolean {
    const reporter = reporterKey(key, contact, by);
    const earlier = this.reporters.get(reporter);
    contact.reportedAt = Math.max(contact.reportedAt, at);
    if (earlier && (earlier.vouched > 0 || !vouched)) return false;
    if (!earlier) contact.reports++;
    if (vouched) contact.vouchedReports++;
    this.reporters.set(reporter, { at, vouched: Number(vouched) });
    return true;
  }
}

const reporterKey = (key: number, { reportsSince }: Contact, by: string) =>
  textKey(`${key} ${reportsSince} ${partyKey(by)}`);
