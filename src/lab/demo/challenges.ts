// One caller who presses the key, and one who does not.
import { parseUri } from '../../sip/uri.js';
import { ASKING_DOMAIN, DEMO_DIGIT, VOICEMAIL } from './rules.js';
import type { DemoSite } from './site.js';

const DESK = '+12025550199';
const CASES = [
  { description: 'a person', caller: '+12025550131', keys: DEMO_DIGIT, expected: 'passed', rings: DESK },
  { description: 'a robot', caller: '+12025550132', keys: '12', expected: 'failed', rings: VOICEMAIL },
];

export interface ChallengeRow {
  description: string;
  keys: string;
  /** Milliseconds of speech that the caller got. */
  heard: number;
  pbx: { challenge: string | null; called: string | null } | null;
  /** Whether a re-INVITE gave the caller the PBX's audio address. */
  joined: boolean;
  ok: boolean;
}

export function callForEachResult(site: Pick<DemoSite, 'call'>): Promise<ChallengeRow[]> {
  const rows = CASES.map(async ({ description, caller, keys, expected, rings }) => {
    const { invite, audio } = await site.call({ caller, called: DESK, domain: ASKING_DOMAIN, keys });
    const { heard = 0, joined = false } = audio ?? {};
    const pbx = invite
      ? { challenge: invite.get('x-stirgate-challenge') ?? null, called: parseUri(invite.uri)?.user ?? null }
      : null;
    return { description, keys, heard, pbx, joined, ok: joined && pbx?.challenge === expected && pbx.called === rings };
  });
  return Promise.all(rows);
}

export function formatChallengeRows(rows: ChallengeRow[]): string {
  const lines = rows.map(({ ok, description, keys, pbx }) => {
    const got = pbx ? `a call for ${pbx.called}, X-Stirgate-Challenge: ${pbx.challenge}` : 'nothing';
    return `${ok ? 'ok' : 'WRONG'}  ${description.padEnd(8)}  pressed ${[...keys].join(', ').padEnd(4)}  the PBX got ${got}`;
  });
  const title = `A rule asks callers to press ${DEMO_DIGIT}, and sends those who fail to voicemail at ${VOICEMAIL}:`;
  return `${title}\n\n${lines.join('\n')}\n\n`;
}
