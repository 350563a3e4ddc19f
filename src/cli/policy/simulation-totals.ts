// What `policy simulate` prints for people.
import type { Ruling } from '../../policy/model.js';
import type { Assessment } from '../../reputation/call.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import { shortTime, tableRow } from '../calls/format.js';

const BANDS = [
  { name: '0 to 30', most: 30 },
  { name: '31 to 70', most: 70 },
  { name: '71 to 100', most: 100 },
];
const LATEST_SHOWN = 10;
const CONVERSATION = 60_000;

class Tally {
  calls = 0;
  talked = 0;
  reported = 0;

  add({ duration = 0, answeredBy = 'person', talk = duration, report }: PastCall): void {
    this.calls++;
    if (answeredBy === 'person' && talk >= CONVERSATION) this.talked++;
    if (report === 'spam') this.reported++;
  }
}

function table(title: string, tallies: Iterable<[string, Tally]>): string {
  const rows = [...tallies].map(([name, { calls, talked, reported }]) => [calls, talked, reported, name].map(String));
  return [['CALLS', 'OVER 1 MIN', 'REPORTED', title], ...rows].map((row) => tableRow(row, [8, 10, 8])).join('');
}

export class SimulationTotals {
  private readonly bands = new Map(BANDS.map(({ name }) => [name, new Tally()]));
  private readonly fates = new Map<string, Tally>();
  private readonly latest: string[][] = [];
  private calls = 0;

  add(call: PastCall, { score, reasons }: Assessment, { action, wouldBe, rule }: Ruling): void {
    this.calls++;
    this.bands.get(BANDS.find(({ most }) => score <= most)?.name ?? '')?.add(call);
    const fate = `${wouldBe ? `would ${wouldBe.type}` : action.type} (${rule?.name ?? 'no rule'})`;
    if (!this.fates.has(fate)) this.fates.set(fate, new Tally());
    this.fates.get(fate)?.add(call);
    if (score <= 70) return;
    const cells = [String(call.row), shortTime(call.at), call.caller, String(score), reasons[0]?.text ?? ''];
    if (this.latest.push(cells) > LATEST_SHOWN) this.latest.shift();
  }

  text(): string {
    if (this.calls === 0) return 'The records hold no inbound call.\n';
    const rows = [['ROW', 'TIME (UTC)', 'CALLER', 'SCORE', 'CHIEF REASON'], ...this.latest];
    const examples = `\nThe last calls over 70:\n${rows.map((row) => tableRow(row, [7, 19, 14, 5])).join('')}`;
    const tables = `${table('SCORE', this.bands)}\n${table('ACTION', this.fates)}`;
    return `${this.calls} inbound calls.\n\n${tables}${this.latest.length > 0 ? examples : ''}`;
  }
}
