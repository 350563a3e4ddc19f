// Finds, for the rows of call records, the calls that stirgate screened. A PBX's row has no ref, so caller and time must do.
import { lacksCallerId } from '../../identity/parties/parties.js';
import { partyKey } from '../../reputation/keys.js';
import type { LearnedTables } from '../../reputation/memory.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import { formatCallRef } from '../../screen/scoring.js';
import type { CallSummary } from '../../store/call-log/call-record.js';
import type { LogReader } from '../../store/call-log/reader.js';
import { joinedAt, newsIn, noteLearned } from './past-calls.js';

/** A challenge delays the PBX's row, and two clocks differ. */
const REACH = 120_000;
/** The PBX may write the called number otherwise, so a difference only counts as this much time. */
const OTHER_CALLED = 5000;
/** Two exports, or a row and a call whose numbers cannot be compared, are of one call if they begin this close. */
const SAME_MOMENT = 3000;
/** A call that we stopped has no row, unless the PBX asked about it. */
const STOPPED = 60_000;

interface Screened {
  key: string;
  at: number;
  called: number;
  /** Unless another node logged it, or the log is off. */
  logged?: CallSummary;
}

const callerKey = (call: PastCall) => (lacksCallerId(call) ? 0 : partyKey(call.caller));

function addTo<Value>(lists: Map<number, Value[]>, key: number, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

export class Joiner {
  /** By caller and by period of `REACH`. */
  private readonly held = new Map<number, Map<number, Screened[]>>();

  /** `memory` is a copy, and is changed. */
  constructor(
    private readonly memory: LearnedTables,
    private readonly log: Pick<LogReader, 'near'> | undefined,
  ) {
    const { table } = memory.observations;
    for (const ref of table.allKeys()) {
      const call = ref > 0 ? table.get(ref) : undefined;
      if (!call) continue;
      const period = Math.floor(call.at / REACH);
      const callers = this.held.get(period) ?? new Map();
      this.held.set(period, callers);
      addTo(callers, call.caller, { key: formatCallRef(ref), at: Math.floor(call.at), called: call.called });
    }
  }

  /** Those of the rows that bring news, each with its screened call if it has one. */
  join(rows: PastCall[]): PastCall[] {
    const { memory } = this;
    const inbound = rows.filter((row) => row.direction === 'inbound' && newsIn(memory, row) !== 'none');
    const logged = new Map<number, Screened[]>();
    for (const call of this.log?.near(
      inbound.map(({ caller, at }) => [caller, at]),
      REACH,
    ) ?? []) {
      const { ref, id, at, called } = call;
      addTo(logged, partyKey(call.caller), { key: ref ?? String(id), at, called: partyKey(called), logged: call });
    }
    const pairs = inbound.flatMap((row) => this.pairsOf(row, logged.get(partyKey(row.caller)) ?? []));
    pairs.sort((one, other) => one.distance - other.distance);
    const taken = new Map<string, number>();
    // First each call goes to one row. A row that is left over may be the same call in another export.
    for (const sharing of [false, true]) {
      for (const pair of pairs) {
        const { row, call } = pair;
        const other = taken.get(call.key) ?? joinedAt(memory, call.key);
        const same = other === undefined || other === row.at;
        // Our own export has the call's exact time.
        const alike = () => Math.abs(row.at - (other ?? 0)) <= SAME_MOMENT || [row.at, other].includes(call.at);
        if (row.screened || !(same || (sharing && !('guessed' in pair) && alike()))) continue;
        taken.set(call.key, row.at);
        row.screened = { at: call.at, key: call.key };
        if (call.logged) Object.assign(row, verdictOf(call.logged));
      }
    }
    return rows.filter((row) => {
      if (newsIn(memory, row) === 'none') return false;
      noteLearned(memory, row);
      return true;
    });
  }

  private pairsOf(row: PastCall, logged: Screened[]) {
    const period = Math.floor(row.at / REACH);
    const periods = [-1, 0, 1].flatMap((step) => this.held.get(period + step) ?? []);
    const keys = new Set(logged.map(({ key }) => key));
    const own = [
      ...logged,
      ...periods.flatMap((callers) => callers.get(callerKey(row)) ?? []).filter(({ key }) => !keys.has(key)),
    ];
    // The PBX may write "anonymous" for a caller whose number we were told.
    const any = lacksCallerId(row) ? periods.flatMap((callers) => [...callers.values()].flat()) : [];
    const within = (calls: Screened[], reach: number, penalty: number) =>
      calls
        .filter(({ at }) => Math.abs(at - row.at) <= reach)
        .map((call) => {
          const other = call.called === partyKey(row.called) ? 0 : OTHER_CALLED;
          const stopped = call.logged?.result === 'rejected' ? STOPPED : 0;
          return { row, call, distance: Math.abs(call.at - row.at) + other + stopped + penalty };
        });
    return [
      ...within(own, REACH, 0),
      ...within(any, SAME_MOMENT, 2 * REACH).map((pair) => ({ ...pair, guessed: true })),
    ];
  }
}

/** For a call that must be learned anew, after `learn --forget`. */
function verdictOf({ status, verstat, attest, spc }: CallSummary): Partial<PastCall> {
  return { status, verstat, attest: attest ?? undefined, spc: spc ?? undefined };
}
