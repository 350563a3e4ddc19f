// Makes one call of its several rows, in bounded memory.
import type { PastCall } from '../../screen/judge-past-call.js';
import type { RecordAnswer, RecordLeg } from './layout.js';
import { isPublic, machine } from './pbx-row.js';

/** The rows of a call are written close together. Any that are further apart may count as two calls. */
const WINDOW = 5000;
/** The furthest that a call can get comes first. */
const MACHINES = ['voicemail', 'queue', 'menu'] as const;

export function addTo<Value>(map: Map<string, Value[]>, key: string, value: Value): void {
  if (!map.get(key)?.push(value)) map.set(key, [value]);
}

/** Holds rows back until those that are linked to them have come too. */
export class LegWindow {
  private held: RecordLeg[] = [];

  constructor(private readonly release: (legs: RecordLeg[]) => void) {}

  add(leg: RecordLeg): void {
    if (this.held.push(leg) >= 3 * WINDOW) this.flush(WINDOW);
  }

  flush(keep = 0): void {
    const linked = new Map<string, RecordLeg[]>();
    for (const leg of this.held) for (const link of leg.links) addTo(linked, link, leg);
    const waiting = new Set(this.held);
    for (const first of this.held.slice(0, this.held.length - keep)) {
      if (!waiting.delete(first)) continue;
      const legs = [first];
      for (const { links } of legs) {
        for (const link of links) {
          for (const leg of linked.get(link) ?? []) if (waiting.delete(leg)) legs.push(leg);
          linked.delete(link);
        }
      }
      this.release(legs.sort((a, b) => a.call.row - b.call.row));
    }
    this.held = [...waiting];
  }
}

const isAnswered = ({ call }: RecordLeg) => call.duration !== undefined;

/** A person beats a machine. A row that does not tell may have been a person. */
export function answerOf(legs: RecordLeg[]): RecordAnswer {
  const calls = legs.filter(isAnswered).map(({ call }) => call);
  const talks = calls.filter(({ answeredBy }) => answeredBy === 'person').map(({ talk }) => talk ?? Number.NaN);
  if (talks.length > 0) return { answeredBy: 'person', talk: talks.reduce((sum, talk) => sum + talk) || undefined };
  if (calls.length === 0 || calls.some(({ talk }) => talk !== 0)) return { answeredBy: undefined, talk: undefined };
  return machine(MACHINES.find((kind) => calls.some(({ answeredBy }) => answeredBy === kind)));
}

/** Phones that ring at once each have a row for the same seconds. */
function durationOf(answered: RecordLeg[]): number {
  const spans = answered.map(({ call, answeredAt = call.at }) => ({ from: answeredAt, length: call.duration ?? 0 }));
  let [total, end] = [0, 0];
  for (const { from, length } of spans.sort((a, b) => a.from - b.from)) {
    total += Math.max(0, from + length - Math.max(from, end));
    end = Math.max(end, from + length);
  }
  return total;
}

/** The call that these rows make, if they make any. */
export function joined(legs: RecordLeg[]): PastCall[] {
  const outside = legs.filter(({ internal }) => !internal);
  // Stored bookmarks go by this choice of row.
  const row = (outside.find(({ forwarded }) => !forwarded) ?? outside[0])?.call.row;
  const own = outside.map(({ call }) => call).sort((a, b) => a.at - b.at);
  const [first] = own;
  if (row === undefined || !first) return [];
  const call = { ...first, row };
  const answered = legs.filter(isAnswered);
  if (answered.length > 0) call.outcome = { result: 'answered', code: 200 };
  if (answered.length > 0) call.duration = durationOf(answered);
  if (call.direction === 'outbound') return [Object.assign(call, answerOf([]))];
  call.called = own.find(({ direction, called }) => direction === 'inbound' && isPublic(called))?.called ?? call.called;
  return [Object.assign(call, answerOf(answered))];
}
