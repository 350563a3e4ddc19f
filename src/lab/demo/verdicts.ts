// One call for each verdict, to a domain that annotates and to one that rejects.
import type { Status, Verstat } from '../../identity/verdict.js';
import { OPEN_DOMAIN, STRICT_DOMAIN } from './rules.js';
import type { DemoSignature } from './signers.js';
import type { DemoOutcome, DemoSite } from './site.js';

interface Case {
  status: Status;
  description: string;
  signature?: DemoSignature;
  carrierSays?: Verstat;
  verstat: Verstat;
  /** What the caller gets from the strict domain. */
  code: number;
}

const FAILED = 'TN-Validation-Failed';
const UNKNOWN = 'No-TN-Validation';

const CASES: Case[] = [
  {
    status: 'verified',
    description: 'signed',
    signature: { by: 'carrier' },
    verstat: 'TN-Validation-Passed',
    code: 200,
  },
  {
    status: 'verified',
    description: 'carrier vouches',
    carrierSays: 'TN-Validation-Passed',
    verstat: 'TN-Validation-Passed',
    code: 200,
  },
  { status: 'no-identity', description: 'not signed', verstat: UNKNOWN, code: 428 },
  {
    status: 'bad-info',
    description: 'certificate missing',
    signature: { by: 'unpublished' },
    verstat: UNKNOWN,
    code: 436,
  },
  {
    status: 'bad-credential',
    description: 'untrusted signer',
    signature: { by: 'untrusted' },
    verstat: FAILED,
    code: 437,
  },
  {
    status: 'invalid',
    description: 'spoofed number',
    signature: { by: 'carrier', signedFor: '+12025550123' },
    verstat: FAILED,
    code: 438,
  },
  {
    status: 'stale',
    description: 'old signature',
    signature: { by: 'carrier', age: 600_000 },
    verstat: FAILED,
    code: 403,
  },
];

export interface VerdictRow {
  description: string;
  /** The verdict that the call should get. */
  expected: Status;
  /** What the called domain does with a call that is not verified. */
  policy: 'annotate' | 'reject';
  caller: { code: number | null; phrase: string };
  pbx: { verstat: string | null; verdict: string | null } | null;
  ok: boolean;
}

export async function callForEachVerdict(site: Pick<DemoSite, 'call'>): Promise<VerdictRow[]> {
  const rows: VerdictRow[] = [];
  for (const policy of ['annotate', 'reject'] as const) {
    const domain = policy === 'reject' ? STRICT_DOMAIN : OPEN_DOMAIN;
    for (const item of CASES) {
      const call = {
        caller: '+12025550100',
        called: '+12025550199',
        domain,
        signature: item.signature,
        verstat: item.carrierSays,
      };
      rows.push(judge(item, policy, await site.call(call)));
    }
  }
  return rows;
}

function judge(item: Case, policy: VerdictRow['policy'], { caller, invite }: DemoOutcome): VerdictRow {
  const verstat = /;verstat=([\w-]+)/.exec(invite?.from.uri ?? '')?.[1] ?? null;
  const verdict = invite?.get('x-stirgate-verdict') ?? null;
  const code = policy === 'reject' ? item.code : 200;
  const pbxIsRight = code === 200 ? verstat === item.verstat && verdict?.split(';')[0] === item.status : !invite;
  return {
    description: item.description,
    expected: item.status,
    policy,
    caller: { code: caller.code ?? null, phrase: caller.phrase },
    pbx: invite ? { verstat, verdict } : null,
    ok: caller.code === code && pbxIsRight,
  };
}

const TITLES = {
  annotate: 'By default every call rings, and the PBX is told the verdict:',
  reject: 'A strict domain rejects every call that is not verified:',
};

export function formatVerdictRows(rows: VerdictRow[]): string {
  const cellsOf = ({ description, expected, caller, pbx, ok }: VerdictRow) => [
    ok ? 'ok' : 'WRONG',
    description,
    expected,
    `${caller.code ?? ''} ${caller.phrase}`.trim(),
    pbx ? (pbx.verstat ?? 'no verstat') : 'nothing',
    pbx?.verdict ?? '',
  ];
  const heading = ['', 'Call', 'Verdict', 'Caller got', 'PBX got', 'X-Stirgate-Verdict'];
  const tables = Object.entries(TITLES).map(([policy, title]) => {
    const lines = [heading, ...rows.filter((row) => row.policy === policy).map(cellsOf)];
    const widths = heading.map((_, column) => Math.max(...lines.map((cells) => cells[column]?.length ?? 0)));
    const aligned = lines.map((cells) => cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '));
    return `${title}\n\n${aligned.map((line) => line.trimEnd()).join('\n')}\n\n`;
  });
  const right = rows.filter(({ ok }) => ok).length;
  return `${tables.join('')}${right} of ${rows.length} calls had the expected result.\n`;
}
