// Numbers that we have had to do with, and the reports of them. A flood of strangers cannot push these out.
import { rankOf, VOUCHED_RANK } from './call.js';
import { textKey } from './keys.js';
import { KNOWN } from './parameters.js';
import { Table } from './table.js';

const blank = () => ({
  at: 0,
  /** The last outbound call that was answered. */
  dialledAt: 0,
  talkedAt: 0,
  talks: 0,
  wantedAt: 0,
  passUntil: 0,
  /** The `rankOf` of the calls that made it known, and when one last had it. A lesser call is not taken for its own. */
  rank: 0,
  rankAt: 0,
  /** The reporters that count against its vouched calls, and against its others. */
  vouchedReports: 0,
  reports: 0,
  reportedAt: 0,
  /** Changes when the reports are cleared, which leaves the rows of earlier reporters behind. */
  reportsSince: 0,
  /** The last outbound call, answered or not. */
  triedAt: 0,
  /** Its last two long calls on different days, where nobody said who answered. */
  longCallAt: 0,
  earlierLongCallAt: 0,
  /** Evidence up to this time does not make calls up to this rank known. */
  suspendedAt: 0,
  suspendedRank: 0,
});
export type Contact = ReturnType<typeof blank>;

export type Relationship = 'wanted' | 'dialled' | 'talked' | 'passed';

/** Why a call of this rank is known, if it is. */
export function relationshipOf(contact: Contact | undefined, rank: number, at: number): Relationship | undefined {
  if (!contact || rank < contact.rank) return undefined;
  const after = rank <= contact.suspendedRank ? contact.suspendedAt : 0;
  const holds = (since: number, lasts = KNOWN.lasts) => since > after && at - since <= lasts;
  if (holds(contact.wantedAt)) return 'wanted';
  if (holds(contact.dialledAt)) return 'dialled';
  if (contact.talks > 0 && holds(contact.talkedAt)) return 'talked';
  if (holds(contact.earlierLongCallAt, 2 * KNOWN.lasts) && holds(contact.longCallAt)) return 'talked';
  if (holds(contact.triedAt, KNOWN.unansweredLasts)) return 'dialled';
  return at < contact.passUntil ? 'passed' : undefined;
}

/** Takes the rank of a call that counts towards `known`. False if the number's own calls are better vouched for. */
export function earns(contact: Contact, rank: number, at: number): boolean {
  if (rank < contact.rank && at - contact.rankAt <= KNOWN.rankLasts) return false;
  // Anyone can get attestation B or C, so those must not shut out the calls by which a number is known already.
  if (rank > contact.rank && rank < VOUCHED_RANK && (contact.rank > 0 || relationshipOf(contact, rank, at)))
    return true;
  contact.rank = rank;
  contact.rankAt = Math.max(contact.rankAt, at);
  return true;
}

export function addTalk(contact: Contact, at: number): void {
  contact.talks++;
  contact.talkedAt = Math.max(contact.talkedAt, at);
}

export function addLongCall(contact: Contact, at: number): void {
  if (Math.abs(at - contact.longCallAt) < KNOWN.apart) return;
  contact.earlierLongCallAt = Math.max(contact.earlierLongCallAt, Math.min(at, contact.longCallAt));
  contact.longCallAt = Math.max(at, contact.longCallAt);
}

export function removeLongCall(contact: Contact, at: number): void {
  if (at === contact.longCallAt) contact.longCallAt = contact.earlierLongCallAt;
  else if (at !== contact.earlierLongCallAt) return;
  contact.earlierLongCallAt = 0;
}

/** For a report of a call of this rank. Only a call that passed for the number's owner can cost the owner anything. */
export function suspend(contact: Contact, rank: number, at: number): void {
  if (rank < contact.rank) return;
  contact.suspendedAt = Math.max(contact.suspendedAt, at);
  // A call with attestation A is the owner's, whoever made this one. Until a call has set the rank, any better one may be.
  contact.suspendedRank = Math.max(contact.suspendedRank, rank, contact.rank > 0 ? rankOf('B') : 0);
  contact.passUntil = 0;
  if (contact.suspendedRank === VOUCHED_RANK) contact.wantedAt = 0;
}

export function clearReports(contact: Contact, at: number): void {
  Object.assign(contact, { reports: 0, vouchedReports: 0, suspendedAt: 0, suspendedRank: 0 });
  contact.reportsSince = Math.max(at, contact.reportsSince + 1);
}

export class Contacts {
  readonly table = new Table('contacts', blank, 200_000);
  /** Keyed by a hash, so that an erased number cannot be read from here. */
  readonly reporters = new Table('reporters', () => ({ at: 0, vouched: 0 }), 100_000);

  get(key: number, at: number): Contact | undefined {
    const contact = this.table.get(key);
    if (contact && contact.reports > 0 && at - contact.reportedAt > KNOWN.reportsLast) clearReports(contact, at);
    return contact;
  }

  change(key: number, at: number, edit: (contact: Contact) => void): void {
    const contact = this.get(key, at) ?? { ...this.table.blank(), reportsSince: at };
    contact.at = Math.max(contact.at, at);
    edit(contact);
    this.table.set(key, contact);
  }

  hasReported(key: number, contact: Contact, by: number, vouched: boolean): boolean {
    const report = this.reporters.get(reporterKey(key, contact, by));
    return report !== undefined && (report.vouched > 0 || !vouched);
  }

  /** False if this reporter has said so before. */
  addReport(key: number, contact: Contact, by: number, vouched: boolean, at: number): boolean {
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

const reporterKey = (key: number, { reportsSince }: Contact, by: number) => textKey(`${key} ${reportsSince} ${by}`);
