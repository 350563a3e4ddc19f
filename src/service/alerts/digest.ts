// A day's stopped calls, so that somebody notices an honest one among them.
import { messageOf } from '../../base/input-error.js';
import { type CallLog, type CallSummary, MOST_RESULTS } from '../../store/call-log/call-record.js';
import type { Message } from './webhook.js';

const DAY = 86_400_000;
const HOUR_OF_DIGEST = 8;
const MOST_LISTED = 20;

/** The next 08:00 on this machine's clock. */
export function nextDigest(now: number): number {
  const due = new Date(now);
  if (due.setHours(HOUR_OF_DIGEST, 0, 0, 0) <= now) due.setDate(due.getDate() + 1);
  return due.getTime();
}

/** Only digits are shown: the rest is the caller's own text, which a chat tool would turn into a link. */
const shown = (party: string) => (/^\+?\d{1,20}$/.test(party) ? party : 'no number');

export async function digestOf(log: CallLog, until: number, consoleUrl: string | undefined): Promise<Message> {
  let stopped: CallSummary[];
  try {
    if (log.status().state === 'off') throw new Error('the call log is switched off');
    const day = { since: until - DAY, until, limit: MOST_RESULTS };
    const byRules = await log.search({ ...day, action: ['reject', 'divert'] });
    const failed = await log.search({ ...day, challenge: 'failed' });
    stopped = [...byRules, ...failed].sort((a, b) => b.id - a.id).slice(0, MOST_RESULTS);
  } catch (error) {
    return { event: 'digest', text: `The day's stopped calls cannot be listed: ${messageOf(error)}`, calls: [] };
  }
  const calls = stopped.slice(0, MOST_LISTED).map(({ id, at, caller, called, action, rule, status }) => ({
    at: new Date(at).toISOString(),
    caller: shown(caller),
    called: shown(called),
    action,
    why: rule ?? status,
    link: consoleUrl && `${consoleUrl}/#/calls/${id}`,
  }));
  const count = `${stopped.length}${stopped.length === MOST_RESULTS ? ' or more' : ''}`;
  const lines = [
    `Calls stopped in the last 24 hours: ${count}.`,
    ...calls.map(({ caller, called, action, why, link }) => `${caller} to ${called}: ${action} (${why}) ${link ?? ''}`),
  ];
  if (stopped.length > calls.length && consoleUrl) lines.push(`The others: ${consoleUrl}/#/calls`);
  return { event: 'digest', text: lines.map((line) => line.trim()).join('\n'), stopped: stopped.length, calls };
}
