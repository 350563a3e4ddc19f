// Whom the rules stopped, with those who might be honest first.
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { integer } from '../../base/fields.js';
import { TimeSlice } from '../../base/time-slice.js';
import { evaluate } from '../../policy/evaluate.js';
import { SEVERITY } from '../../policy/model.js';
import type { StoppedCaller } from '../../store/call-log/call-record.js';
import { LIST_KINDS, type ListNames, listFile } from '../lists/files.js';
import type { ListKind, Sign, StoppedAnswer, StoppedCallerView } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { refuseInput } from '../shared/refusal.js';
import { isWithheld } from './callers.js';
import { periodOf } from './period.js';

const PAGE = 100;
/** Callers are ranked this many at a time, the latest first. */
const RANKED = 2000;
/** The surest first. */
const SIGNS: Sign[] = ['allowed', 'wanted', 'passed', 'we-called', 'talked', 'vouched', 'withheld', 'verdict-only'];

const paging = z.object({ offset: integer(0, Number.MAX_SAFE_INTEGER).default(0) });

const rankOf = ({ signs: [surest], rescued }: StoppedCallerView) =>
  rescued ? SIGNS.length : surest ? SIGNS.indexOf(surest) : SIGNS.length + 1;

export function serveStopped(
  app: FastifyInstance,
  { callLog, clock, screening, reports }: ServiceParts,
  names: ListNames,
): void {
  function withSigns(stopped: StoppedCaller, isOn: (kind: ListKind) => boolean | undefined) {
    const { caller, vouched, failed, rule } = stopped;
    // All who withhold their number are one caller in the log, and one's past says nothing of the next.
    if (isWithheld(caller)) return { ...stopped, signs: failed ? [] : ['withheld' as const] };
    const learned = reports.about(caller);
    const [weCalledAt, talkedAt] = [learned.weCalledAt ?? stopped.weCalledAt, stopped.talkedAt ?? learned.talkedAt];
    // Spam is signed too, so the weak signs count for nothing against somebody's own word.
    const unwanted = isOn('block') || learned.reports > 0;
    const holds: Record<Sign, unknown> = {
      allowed: isOn('allow') || isOn('allow-unsigned'),
      wanted: learned.known === 'wanted',
      passed: learned.known === 'passed',
      'we-called': weCalledAt,
      talked: talkedAt,
      vouched: vouched && !unwanted,
      withheld: false,
      'verdict-only': rule === null && !failed && !unwanted,
    };
    return { ...stopped, weCalledAt, talkedAt, signs: SIGNS.filter((sign) => holds[sign]) };
  }

  async function wouldRing(id: number): Promise<boolean> {
    const call = await callLog.get(id);
    if (!call) return false;
    const { facts, counts } = await screening.screen.again(call.facts);
    const { action, wouldBe = action } = evaluate(screening.policies(), facts, counts);
    return SEVERITY[wouldBe.type] <= SEVERITY.label;
  }

  app.get<{ Reply: StoppedAnswer }>('/console/api/stopped', async ({ query }, reply) => {
    const { data, error } = paging.safeParse(query);
    if (error) return refuseInput(reply, error);
    const place = data.offset % RANKED;
    const { period, calls, total, callers } = await callLog.stoppedCallers(
      periodOf(query, clock.now()),
      data.offset - place,
      RANKED,
    );
    const lists = new Map(LIST_KINDS.map((kind) => [kind, listFile(screening.policies(), kind, names).loaded]));
    const views: StoppedCallerView[] = [];
    const slice = new TimeSlice();
    for (const stopped of callers) {
      const view = withSigns(stopped, (kind) => lists.get(kind)?.numbers.has(stopped.caller, clock.now()));
      const helped = view.signs.some((sign) => sign === 'allowed' || sign === 'wanted');
      views.push({ ...view, rescued: helped && (await wouldRing(view.id)) });
      if (slice.isOver) await slice.next();
    }
    const doubtful = views.filter((view) => rankOf(view) < SIGNS.length).length;
    const shown = views.sort((a, b) => rankOf(a) - rankOf(b)).slice(place, place + PAGE);
    return { period, calls, callers: total, doubtful, ranked: views.length, shown };
  });
}
