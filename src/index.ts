// The library. Its types are written out here, so that nothing inside becomes public by accident.
import { resolve } from 'node:path';
import { systemClock } from './base/clock.js';
import { InputError } from './base/input-error.js';
import { silentLog } from './base/log.js';
import { jsonReport } from './cli/verify/report.js';
import { openScreen } from './service/wiring/screen.js';
import { loadSettings, type Settings, settingsFrom } from './settings/settings.js';
import { SipRequest } from './sip/message.js';
import { parseMessage } from './sip/parser.js';
import { toWire } from './sip/syntax.js';

export { InputError };

export interface VerifierOptions {
  /** A stirgate.yaml, whose trust, fetch limits and rules apply. Give this or `anchors`. */
  config?: string | undefined;
  /** A file or folder of roots for telephone numbers. No rules apply. */
  anchors?: string | undefined;
  /** With `anchors`: the two-letter country that national numbers belong to. */
  country?: string | undefined;
  /** Certificate chains, PEM or DER, that stand in for a fetch of their URL. */
  certificates?: Readonly<Record<string, string | Uint8Array>> | undefined;
  /** Fetch nothing. */
  offline?: boolean | undefined;
}

export interface VerifyOptions {
  /** The trunk that rules see. By default the first in `config`. */
  trunk?: string | undefined;
  /** Judges a past request as of this time. It is then neither remembered for replays nor counted for rates. */
  at?: Date | undefined;
}

/** What `stirgate verify --json` prints, and `replayed`. */
export interface Verification {
  status: 'verified' | 'no-identity' | 'bad-info' | 'bad-credential' | 'invalid' | 'stale';
  /** The SIP code if the rules reject the call. */
  code: number | null;
  reason: string | null;
  detail: string;
  scheme: string | null;
  caller: string;
  called: string;
  attest: 'A' | 'B' | 'C' | null;
  spc: string | null;
  verstat:
    | 'TN-Validation-Passed'
    | 'TN-Validation-Passed-B'
    | 'TN-Validation-Passed-C'
    | 'TN-Validation-Failed'
    | 'No-TN-Validation';
  action: 'annotate' | 'allow' | 'reject' | 'label' | 'divert' | 'challenge';
  rule: string | null;
  checks: { name: string; ok: boolean; detail: string }[];
  /** From 0 to 100. A verifier sees no call's end, so it learns little. */
  score: number | null;
  reasons: { name: string; weight: number; text: string }[];
  /** This verifier has seen the same signature under another Call-ID. */
  replayed: boolean;
}

export interface Verifier {
  /** Takes a whole SIP request. A failed verification is a result; only a malformed request throws an InputError. */
  verify(request: string | Uint8Array, options?: VerifyOptions): Promise<Verification>;
  /** Reads roots, rules and lists again. If a file is bad it throws an InputError, and the old ones stay. */
  reload(): Promise<void>;
  close(): Promise<void>;
}

/** Loads roots and rules, or throws an InputError. Keep the verifier: it holds the certificate cache. */
export async function createVerifier(options: VerifierOptions): Promise<Verifier> {
  const settings = settingsOf(options ?? {});
  const pinned = new Map(Object.entries(options.certificates ?? {}).map(([url, chain]) => [url, Buffer.from(chain)]));
  const { offline } = options;
  const screening = await openScreen(settings, { clock: systemClock, log: silentLog, offline, pinned });
  const { screen } = screening;
  const firstTrunk = Object.keys(settings.trunks)[0] ?? '';
  return {
    async verify(input, { trunk = firstTrunk, at } = {}) {
      const request = readRequest(input);
      // Against NaN, every comparison of dates would come out false.
      if (at !== undefined && !(at instanceof Date && at.getTime() >= 0)) throw new InputError('at: expected a Date');
      const decision = await (at ? screen.explain(request, { trunk, at: +at }) : screen.screen(request, trunk));
      return { ...jsonReport({ ...decision, trace: [] }), replayed: decision.verdict.replayed };
    },
    async reload() {
      const { error } = await screening.reload();
      if (error !== undefined) throw new InputError(error);
    },
    close: () => screening.close(),
  };
}

function settingsOf({ config, anchors, country, certificates, offline, ...unknown }: VerifierOptions): Settings {
  const [misspelt] = Object.keys(unknown);
  if (misspelt !== undefined) throw new InputError(`there is no option "${misspelt}"`);
  if (config !== undefined && anchors === undefined && country === undefined) return loadSettings(config);
  if (config !== undefined || anchors === undefined) throw new InputError('give either config, or anchors and country');
  // Rules and saved chains are looked for in the settings' folder, which must not be the program's working folder.
  return settingsFrom({ trust: { anchors: resolve(anchors) }, country }, import.meta.dirname);
}

/** Strict, unlike the reader of saved files: the request that is judged must be the one that the program holds. */
function readRequest(input: string | Uint8Array): SipRequest {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw new InputError('the request must be a string or bytes');
  }
  const { message, fault } = parseMessage(
    typeof input === 'string' ? toWire(input) : Buffer.from(input).toString('latin1'),
  );
  if (fault) throw new InputError(`the request is malformed: ${fault.cause}`);
  if (!(message instanceof SipRequest)) throw new InputError('this is a SIP response, and a request is needed');
  if (!message.from.uri || !message.to.uri || !message.callId) {
    throw new InputError('the request is malformed: it needs From, To and Call-ID');
  }
  return message;
}
