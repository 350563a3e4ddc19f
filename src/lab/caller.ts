import { type Core, Inviter, SessionState, type URI, UserAgent } from 'sip.js';
import { formatDuration } from '../base/duration.js';
import { InputError } from '../base/input-error.js';
import { type SignOptions, signMessage } from '../identity/signing/signer.js';
import { SipRequest } from '../sip/message.js';
import { toWire } from '../sip/syntax.js';
import { type CallTarget, type ConnectOptions, openConnection } from './connect.js';
import type { LabSocketOptions } from './socket-transport.js';
import { startUserAgent } from './user-agent.js';

export interface CallOptions extends ConnectOptions {
  /** SIP URIs. */
  from: string;
  to: string;
  name?: string | undefined;
  /** Whole header lines. */
  headers?: string[];
  /** How long to stay in an answered call, in milliseconds. */
  hold?: number;
  /** Ends the call early, by CANCEL or BYE. */
  signal?: AbortSignal | undefined;
  /** Where it takes audio. With this, it stays in the call only until a re-INVITE has moved the audio. */
  keypad?: { port: number; onMoved(): void } | undefined;
  trace?: LabSocketOptions['trace'];
}

export interface CallResult {
  result: 'answered' | 'redirected' | 'rejected' | 'unanswered';
  /** Of the final response, if one came. */
  code: number | undefined;
  /** Its phrase, or else why none came. */
  phrase: string;
  callId: string;
  /** Milliseconds from the INVITE to its result. */
  delay: number;
  /** The Reason values of all responses, where RFC 9410 reports a failed check. */
  reasons: string[];
  /** Where a redirect points. */
  contact: string | undefined;
  /** Of a rejected call, supposing that the target is stirgate. */
  refusedBy?: 'stirgate' | 'pbx' | undefined;
  /** What stirgate gives as the cause. */
  cause?: string | undefined;
}

type Ending = Pick<CallResult, 'result' | 'code' | 'phrase' | 'contact' | 'refusedBy' | 'cause'>;
type Response = { message: Core.IncomingResponseMessage };

/** How long a BYE or CANCEL may take to be answered. */
const FAREWELL_WAIT = 2000;

const unanswered = (phrase: string): Ending => ({ result: 'unanswered', code: undefined, phrase, contact: undefined });

/** Places one call with sip.js, on a connection of its own, and ends it. */
export async function placeCall(target: CallTarget, options: CallOptions): Promise<CallResult> {
  const [fromUri, toUri] = [sipUri(options.from), sipUri(options.to)];
  const socket = await openConnection(target, options);
  const closed = new Promise<Error | undefined>((resolve) =>
    socket.once('error', resolve).once('close', () => resolve(undefined)),
  );
  const agent = await startUserAgent({ socket, trace: options.trace }, {}, options.keypad?.port);
  try {
    // sip.js puts quotes around the name and escapes nothing.
    const fromDisplayName = options.name?.replace(/["\\]/g, '\\$&');
    const inviter = new Inviter(agent, toUri, { params: { fromUri, fromDisplayName }, extraHeaders: options.headers });
    const moved = reinvited(inviter, options.keypad);
    const reasons = new Set<string>();
    const started = performance.now();
    const final = invite(inviter, reasons);
    const lost = closed.then((error) =>
      unanswered(`the connection was closed${error ? `: ${error.message.trim()}` : ''}`),
    );
    const ending =
      (await within(options.timeout, [final, lost], options.signal)) ??
      unanswered(
        options.signal?.aborted ? 'interrupted' : `no final response within ${formatDuration(options.timeout)}`,
      );
    const delay = Math.round(performance.now() - started);

    if (inviter.state === SessionState.Establishing) {
      await inviter.cancel();
      await within(FAREWELL_WAIT, [final, lost]);
    }
    if (inviter.state === SessionState.Established) {
      const hungUpOn = new Promise((resolve) => inviter.stateChange.addListener(resolve));
      await within(options.hold ?? 0, [hungUpOn, lost, moved], options.signal);
    }
    if (inviter.state === SessionState.Established) await within(FAREWELL_WAIT, [hangUp(inviter), lost]);
    return { ...ending, callId: inviter.request.callId, delay, reasons: [...reasons] };
  } finally {
    await agent.stop();
  }
}

function sipUri(text: string): URI {
  const uri = UserAgent.makeURI(text);
  if (!uri) throw new InputError(`"${text}" is not a SIP URI that a test call can carry`);
  return uri;
}

function invite(inviter: Inviter, reasons: Set<string>): Promise<Ending> {
  return new Promise((resolve, reject) => {
    let taken = false;
    const onProgress = ({ message }: Response) => {
      for (const reason of message.getHeaders('Reason')) reasons.add(reason);
    };
    const endAs = (result: Ending['result']) => (response: Response) => {
      onProgress(response);
      const { statusCode: code, reasonPhrase: phrase = '' } = response.message;
      const contact = result === 'redirected' ? response.message.getHeader('Contact') : undefined;
      resolve({ result, code, phrase, contact, ...(result === 'rejected' && whoRefused(response, taken)) });
    };
    const finals = { onAccept: endAs('answered'), onRedirect: endAs('redirected'), onReject: endAs('rejected') };
    const onTrying = () => {
      taken = true;
    };
    inviter.invite({ requestDelegate: { onTrying, onProgress, ...finals } }).catch(reject);
  });
}

/** stirgate says 100 to each call that it takes on, and signs its later refusals with a Warning. */
function whoRefused({ message }: Response, taken: boolean): Pick<Ending, 'refusedBy' | 'cause'> {
  const cause = /399 stirgate "([^"]*)"/.exec(message.getHeaders('Warning').join())?.[1];
  return { refusedBy: cause !== undefined || !taken ? 'stirgate' : 'pbx', cause };
}

function reinvited(inviter: Inviter, keypad: CallOptions['keypad']): Promise<void> {
  return new Promise((resolve) => {
    const onAck = () => {
      keypad?.onMoved();
      resolve();
    };
    if (keypad) inviter.delegate = { onAck };
  });
}

function hangUp(inviter: Inviter): Promise<unknown> {
  return new Promise((resolve, reject) => {
    inviter.bye({ requestDelegate: { onAccept: resolve, onReject: resolve } }).catch(reject);
  });
}

/** The first of the events, or undefined once the time is up or the signal is given. */
async function within<T>(limit: number, events: Promise<T>[], signal?: AbortSignal): Promise<T | undefined> {
  let giveUp = () => {};
  const expiry = new Promise<undefined>((resolve) => {
    giveUp = () => resolve(undefined);
  });
  const timer = setTimeout(giveUp, signal?.aborted ? 0 : limit);
  signal?.addEventListener('abort', giveUp);
  try {
    return await Promise.race([...events, expiry]);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  }
}

/** The header lines that sign a call between two SIP URIs. `headers` are its other lines, which may name the caller. */
export async function signCall(from: string, to: string, options: SignOptions, headers: string[] = []) {
  const request = new SipRequest('INVITE', to).add('From', `<${from}>`).add('To', `<${to}>`);
  for (const line of headers) {
    const colon = line.indexOf(':');
    request.add(line.slice(0, colon).trim(), toWire(line.slice(colon + 1).trim()));
  }
  const unsigned = request.headers.length;
  const result = await signMessage(request, options);
  if (!result.signed) throw new InputError(`cannot sign the call: ${result.reason}`);
  return request.headers.slice(unsigned).map(({ name, value }) => `${name}: ${value}`);
}
