// Beside the PBX, a broken dial plan lets every call ring unscreened, and nobody would notice.

import type { Clock } from '../../base/clock.js';
import type { Finding } from '../../base/findings.js';
import type { LineStats } from '../../reputation/lines.js';
import type { CallLog } from '../../store/call-log/call-record.js';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const REFUSED_IN_A_ROW = 3;
/** After this, a site that also takes SIP is taken to have given up asking. */
const GIVEN_UP = 14 * DAY;
const id = 'pbx-not-asking';

const FIXES: Record<number, string> = {
  403: 'Give the PBX a token of the role pbx, and an address or a name of http.hosts in STIRGATE_URL.',
  422: 'Post the same form to /api/screen by hand: the answer names the field.',
};
const WRONG_TOKEN = "Put the pbx token of stirgate.yaml into the dial plan's STIRGATE_TOKEN, and reload the dial plan.";

export class PbxQueries {
  private refused = 0;
  private refusal = { status: 0, at: 0 };
  askedAt: number | undefined;

  /** `onlyAsked` is a site without SIP. */
  constructor(
    private readonly clock: Clock,
    private readonly onlyAsked: boolean,
  ) {}

  answered(status: number): void {
    if (status >= 400 && status < 500)
      [this.refused, this.refusal] = [this.refused + 1, { status, at: this.clock.now() }];
    else [this.refused, this.askedAt] = [0, this.clock.now()];
  }

  findings(): Finding[] {
    const { askedAt, refused, refusal, onlyAsked } = this;
    const now = this.clock.now();
    if (refused >= REFUSED_IN_A_ROW && now - refusal.at < DAY) {
      const text = `The last ${refused} queries about calls were refused, the last with ${refusal.status}, so those calls rang unscreened.`;
      return [{ id, level: 'warning', text, fix: FIXES[refusal.status] ?? WRONG_TOKEN }];
    }
    const fix =
      "Check that the trunk's context is stirgate-screen, and that the PBX can reach STIRGATE_URL. Then call in.";
    if (askedAt === undefined) {
      return onlyAsked ? [{ id, level: 'note', text: 'The PBX has not yet asked about a call.', fix }] : [];
    }
    if (!workdayBetween(askedAt, now) || (!onlyAsked && now - askedAt > GIVEN_UP)) return [];
    const since = `${new Date(askedAt).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
    return [{ id, level: 'warning', text: `The PBX has not asked about a call since ${since}.`, fix }];
  }
}

export async function lastQueryIn(callLog: CallLog): Promise<number | undefined> {
  const [last] = await callLog.search({ limit: 1 }).catch(() => []);
  return last?.result === 'queried' ? last.at : undefined;
}

/** 24 hours, not counting Saturday and Sunday. */
function workdayBetween(from: number, to: number): boolean {
  let hours = 0;
  for (let at = from + HOUR; at <= to && hours < 24; at += HOUR) if (new Date(at).getDay() % 6 !== 0) hours++;
  return hours === 24;
}

const FEWEST_CALLS = 19.5;
const TOLD_LATELY = 7 * 86_400_000;

/** `site` is all our numbers together. Its counts fade, so twenty calls are a little less than twenty. */
export function outcomesMissing({ at, calls, unseen, toMachine, toldAt }: LineStats): Finding[] {
  if (calls < FEWEST_CALLS || unseen + toMachine <= calls / 2 || at - toldAt < TOLD_LATELY) return [];
  const why =
    unseen >= toMachine
      ? 'stirgate does not see how most calls end'
      : 'nearly every call is answered, as by a menu, and stirgate cannot tell which reached a person';
  return [
    {
      id: 'outcomes-missing',
      level: 'note',
      text: `The score can catch little spam here: ${why}.`,
      fix: 'Have the PBX say who answered: run "stirgate learn" on its call records each night, or have it post to /api/outcomes. docs/outcomes.md has both.',
    },
  ];
}
