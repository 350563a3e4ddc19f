// A dialler that no list could stop: it goes through our numbers with a new caller's number each time.
import { SCORED_DOMAIN } from './rules.js';
import type { DemoCall, DemoSite } from './site.js';

const AREAS = [206, 213, 214, 303, 313, 404, 408, 602, 615, 713];
const SWEEP: DemoCall[] = AREAS.map((area, place) => ({
  caller: `+1${area}55501${10 + place * 7}`,
  called: `+12025550${130 + place}`,
  domain: SCORED_DOMAIN,
}));
const CUSTOMER: DemoCall = { caller: '+18015550164', called: '+12025550190', domain: SCORED_DOMAIN };

export interface SweepRow {
  caller: string;
  called: string;
  /** The X-Stirgate-Score and X-Stirgate-Label that the PBX got. */
  score: string | null;
  label: string | null;
}

/** The last of `calls` is an honest stranger's. `ok` says that the sweep ended up labelled, and that call did not. */
export interface Sweep {
  ok: boolean;
  calls: SweepRow[];
}

export async function callInSweep(site: Pick<DemoSite, 'call'>): Promise<Sweep> {
  const calls: SweepRow[] = [];
  for (const call of [...SWEEP, CUSTOMER]) {
    const { invite } = await site.call(call);
    const [score = null, label = null] = [invite?.get('x-stirgate-score'), invite?.get('x-stirgate-label')];
    calls.push({ caller: call.caller, called: call.called, score, label });
  }
  return { ok: Boolean(calls.at(-2)?.label && calls.at(-1)?.score && !calls.at(-1)?.label), calls };
}

export function formatSweep({ ok, calls }: Sweep): string {
  const line = (caller: string, called: string, label: string, score: string) =>
    `${caller.padEnd(14)}${called.padEnd(14)}${label.padEnd(9)}${score}\n`;
  const rows = calls.map(({ caller, called, label, score }) => line(caller, called, label ?? '', score ?? 'none'));
  const title = 'A dialler goes through our numbers, from a new number each time. The last caller is a customer:';
  const caught = `The sweep was labelled from its call ${calls.findIndex(({ label }) => label) + 1} on, and the customer was not.`;
  const head = line('Caller', 'Called', 'Label', 'X-Stirgate-Score');
  return `\n${title}\n\n${head}${rows.join('')}\n${ok ? caught : 'WRONG: the sweep was not told from the customer.'}\n`;
}
