import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import type { Clock } from '../../base/clock.js';
import { fileError } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
import type { PbxCallResult } from '../../screen/outcome.js';
import { startService } from '../../service/service.js';
import { loadSettings } from '../../settings/settings.js';
import type { SipRequest } from '../../sip/message.js';
import { parseMessage } from '../../sip/parser.js';
import { toWire } from '../../sip/syntax.js';
import { type CallResult, placeCall } from '../caller.js';
import { type CallTarget, formatCallTarget } from '../connect.js';
import { startPbx } from '../pbx.js';
import { startRepository } from '../repository.js';
import { openKeypad } from '../user-agent.js';
import { DEMO_DIGIT, DEMO_POLICIES } from './rules.js';
import { createDemoSigners, type DemoSignature } from './signers.js';

export interface DemoCall {
  caller: string;
  name?: string | undefined;
  called: string;
  domain: string;
  signature?: DemoSignature | undefined;
  /** What the carrier says of it, in place of a signature. */
  verstat?: string | undefined;
  /** The digits that it presses if it is spoken to. */
  keys?: string | undefined;
  /** What the PBX says of it afterwards, where the site has HTTP. The lab call itself ends at once. */
  told?: PbxCallResult | undefined;
}

export interface DemoOutcome {
  caller: CallResult;
  /** The INVITE that reached the PBX, if one did. */
  invite: SipRequest | undefined;
  /** Of a call with `keys`. */
  audio?: { heard: number; joined: boolean } | undefined;
}

export interface DemoSite {
  /** Holds its stirgate.yaml, rule files and call log. */
  folder: string;
  target: string;
  httpUrl: string | undefined;
  call(call: DemoCall): Promise<DemoOutcome>;
}

interface SiteOptions {
  clock: Clock;
  log: Log;
  /** Where the console listens, if it is wanted. */
  http?: string | undefined;
}

const HOST = '127.0.0.1';
/** Ties the two legs of a call together: stirgate passes unknown headers on. */
const MARK = 'X-Demo-Call';
const CARRIER_VERDICT = 'X-Carrier-VerStat';

/** Runs `use` with the real service between a caller and a stand-in PBX, all on loopback, and leaves nothing behind. */
export async function withDemoSite<T>({ clock, log, http }: SiteOptions, use: (site: DemoSite) => Promise<T>) {
  const folder = temporaryFolder();
  const cleanUps: (() => unknown)[] = [() => rmSync(folder, { recursive: true, force: true })];
  try {
    const repository = await startRepository();
    cleanUps.push(() => repository.close());
    const signers = await createDemoSigners(repository);

    const arrivals = new Map<string, SipRequest | undefined>();
    const pbx = await startPbx({
      onCall(text) {
        const { message } = parseMessage(toWire(text));
        const mark = message?.get(MARK.toLowerCase()) ?? '';
        if (arrivals.has(mark)) arrivals.set(mark, message as SipRequest);
      },
    });
    cleanUps.push(() => pbx.close());

    const files = { 'stirgate.yaml': settingsText(pbx.url, http), 'root.pem': signers.root, 'web.pem': repository.ca };
    writeFiles(folder, files);
    writeFiles(join(folder, 'policies'), DEMO_POLICIES);
    const service = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log, clock });
    cleanUps.push(() => service.stop());
    const target: CallTarget = { transport: 'tcp', host: HOST, port: service.listeners[0]?.port ?? 0, user: undefined };

    let placed = 0;
    const call = async ({ caller, name, called, domain, signature, verstat, keys, told }: DemoCall) => {
      const from = `sip:${caller}@${caller === 'anonymous' ? 'anonymous.invalid' : 'carrier.example'}`;
      const to = `sip:${called}@${domain}`;
      const mark = String(++placed);
      const headers = [`${MARK}: ${mark}`, ...(signature ? await signers.sign(from, to, signature, clock.now()) : [])];
      if (verstat) headers.push(`${CARRIER_VERDICT}: ${verstat}`);
      arrivals.set(mark, undefined);
      const pad = keys === undefined ? undefined : await openKeypad(HOST, keys);
      let joined = false;
      const listening = pad && { hold: 15_000, keypad: { port: pad.port, onMoved: () => (joined = true) } };
      try {
        const result = await placeCall(target, { from, to, name, headers, timeout: 15_000, ...listening });
        const ref = arrivals.get(mark)?.get('x-stirgate-ref');
        if (told && ref && service.httpUrl) await tell(service.httpUrl, { ref, ...told });
        return { caller: result, invite: arrivals.get(mark), audio: pad && { heard: pad.heard(), joined } };
      } finally {
        pad?.close();
        arrivals.delete(mark);
      }
    };
    return await use({ folder, target: formatCallTarget(target), httpUrl: service.httpUrl, call });
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

async function tell(httpUrl: string, outcome: object): Promise<void> {
  const headers = { authorization: `Bearer ${process.env.STIRGATE_TOKEN?.trim()}`, 'content-type': 'application/json' };
  const response = await fetch(`${httpUrl}/api/outcomes`, { method: 'POST', headers, body: JSON.stringify(outcome) });
  await response.arrayBuffer();
}

function settingsText(pbx: string, http: string | undefined): string {
  return stringify({
    listen: `tcp://${HOST}:0`,
    trunks: { carrier: { sources: HOST, 'carrier-verdict': CARRIER_VERDICT } },
    pbx: { targets: pbx },
    country: 'US',
    trust: { anchors: 'root.pem' },
    fetch: { ca: 'web.pem', allow: HOST },
    policies: 'policies',
    challenge: { digit: DEMO_DIGIT },
    // The caller, the PBX and the repository share this process, and their work must not count as overload.
    limits: { lag: '1m' },
    http: http === undefined ? undefined : { listen: http },
  });
}

function temporaryFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'stirgate-demo-'));
  } catch (error) {
    throw fileError(`${tmpdir()} (the demo's files go here, or in TMPDIR)`, error);
  }
}

function writeFiles(folder: string, files: Record<string, string>): void {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Turns Ctrl-C into an AbortSignal while `work` runs, so that it can hang up and clean up. */
export async function whileInterruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const interrupt = () => controller.abort();
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
  }
}
