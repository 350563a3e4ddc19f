import { isIP } from 'node:net';
import { type Command, Option } from 'commander';
import { parseDuration } from '../base/duration.js';
import { InputError } from '../base/input-error.js';
import { decodeText, printable, readBytes } from '../base/text.js';
import { plainNumber } from '../identity/parties/numbers.js';
import { parsePrivateKey } from '../identity/signing/signer.js';
import type { Attestation } from '../identity/verdict.js';
import { type CallResult, placeCall, signCall } from '../lab/caller.js';
import { formatCallTarget, parseCallTarget } from '../lab/connect.js';
import { whileInterruptible } from '../lab/demo/site.js';
import { jsonOption } from './options.js';

interface Options {
  from: string;
  to?: string;
  name?: string;
  header?: string[];
  key?: string;
  x5u?: string;
  attest?: Attestation;
  hold: string;
  timeout: string;
  source?: string;
  ca?: string;
  tlsCert?: string;
  tlsKey?: string;
  trace?: boolean;
  json?: boolean;
}

// Numbers that are set aside for fiction.
const [DEFAULT_CALLER, DEFAULT_CALLED] = ['+12025550100', '+12025550199'];
const PEM_LIMIT = 1024 * 1024;
const LONGEST_WAIT = 86_400_000;
const OWN_HEADERS = /^(via|from|to|call-id|cseq|contact|max-forwards|content-(length|type)|[vftimlc]) *:/i;

export function register(program: Command): void {
  program
    .command('call')
    .description('place a test call, signed or not, without audio')
    .argument('<target>', 'tcp://HOST:PORT, tls://HOST:PORT or sip:NUMBER@HOST:PORT')
    .option('--from <caller>', 'a number or SIP URI', DEFAULT_CALLER)
    .option('--to <called>', `a number or SIP URI (default: the target's number, or ${DEFAULT_CALLED})`)
    .option('--name <text>', "the caller's display name")
    .option('-H, --header <line>', 'add a header; may be repeated', (line, lines: string[] = []) => [...lines, line])
    .option('--key <file>', 'sign with this P-256 key')
    .option('--x5u <url>', "where the key's certificate is published")
    .addOption(new Option('--attest <level>', 'the attestation to sign (default: A)').choices(['A', 'B', 'C']))
    .option('--hold <time>', 'how long to stay in an answered call', '0s')
    .option('--timeout <time>', 'how long to wait for an answer', '30s')
    .option('--source <address>', 'the local address to call from')
    .option('--ca <file>', "the roots for the target's TLS certificate (default: the public ones)")
    .option('--tls-cert <file>', 'a TLS client certificate')
    .option('--tls-key <file>', 'its key')
    .option('--trace', 'print each SIP message on standard error')
    .addOption(jsonOption())
    .addHelpText('after', '\nExits with 0 if the call is answered or redirected, 1 if not, 2 if it cannot be placed.')
    .action(call);
}

async function call(targetText: string, options: Options): Promise<void> {
  const target = parseCallTarget(targetText);
  const from = partyUri('--from', options.from, 'test-call.invalid');
  const to = partyUri('--to', options.to ?? target.user ?? DEFAULT_CALLED, target.host);
  const { name, source } = options;
  if (name && /\p{Cc}/u.test(name)) throw new InputError('--name takes one line of text');
  if (source && !isIP(source)) throw new InputError(`--source takes an IP address, not "${source}"`);
  const settings = {
    from,
    to,
    name,
    source,
    hold: lengthOfTime('--hold', options.hold, 0),
    timeout: lengthOfTime('--timeout', options.timeout, 1),
    tls: tlsFiles(options, target.transport),
    headers: [...(await headersOf(from, to, options)), 'X-Stirgate-Test: who-refuses'],
    trace: options.trace ? printMessage : undefined,
  };
  const result = await whileInterruptible((signal) => placeCall(target, { ...settings, signal }));

  const report = { target: formatCallTarget(target), from, to, signed: options.key !== undefined, ...result };
  const lines = options.json ? [JSON.stringify(report, (_, value) => value ?? null)] : describe(report).map(printable);
  process.stdout.write(`${lines.join('\n')}\n`);
  if (result.result !== 'answered' && result.result !== 'redirected') process.exitCode = 1;
}

function partyUri(flag: string, text: string, host: string): string {
  if (/^sips?:/i.test(text)) return text;
  const user = plainNumber(text.trim().replace(/^tel:/i, ''))?.replaceAll('#', '%23') ?? text;
  if (/^[\w.+*%-]+$/.test(user)) return `sip:${user}@${host}`;
  if (/^[^\s@]+@[^\s@]+$/.test(text)) return `sip:${text}`;
  throw new InputError(`${flag} takes a number or a SIP URI, not "${printable(text)}"`);
}

function lengthOfTime(flag: string, text: string, least: number): number {
  const value = parseDuration(text);
  if (value !== undefined && value >= least && value <= LONGEST_WAIT) return value;
  throw new InputError(`${flag} takes a length of time such as 500ms, 10s or 2m, up to a day, not "${text}"`);
}

function tlsFiles({ ca, tlsCert, tlsKey }: Options, transport: string) {
  if (transport !== 'tls' && (ca ?? tlsCert ?? tlsKey)) {
    throw new InputError('--ca, --tls-cert and --tls-key need a tls:// target');
  }
  if (!tlsCert !== !tlsKey) throw new InputError('give both --tls-cert and --tls-key');
  const certificates = (file: string) => {
    const lines = decodeText(readBytes(file, PEM_LIMIT)).split(/[\r\n]+/);
    const pem = lines.map((line) => line.trim()).join('\n');
    if (pem.includes('-----BEGIN CERTIFICATE-----')) return pem;
    throw new InputError('the file holds no certificate in PEM form', { file });
  };
  const key = tlsKey && privateKey(tlsKey).export({ type: 'pkcs8', format: 'pem' }).toString();
  return { ca: ca && certificates(ca), cert: tlsCert && certificates(tlsCert), key };
}

const privateKey = (file: string) => parsePrivateKey(readBytes(file, PEM_LIMIT), file);

async function headersOf(from: string, to: string, { header = [], key, x5u, attest }: Options): Promise<string[]> {
  for (const line of header) {
    const fault = (cause: string) => new InputError(`--header "${printable(line)}": ${cause}`);
    if (!/^[\w.!%*+`'~-]+ *:\P{Cc}*$/u.test(line)) throw fault('expected "Name: value" on one line');
    if (OWN_HEADERS.test(line)) throw fault('the call sets this header itself');
  }
  if (!key && !x5u && !attest) return header;
  if (!key || !x5u) throw new InputError('a signed call needs both --key and --x5u');
  return [...header, ...(await signCall(from, to, { key: privateKey(key), url: x5u, attest, at: Date.now() }, header))];
}

function printMessage(direction: string, message: string): void {
  process.stderr.write(`--- ${direction}\n${message.trimEnd().split('\r\n').map(printable).join('\n')}\n\n`);
}

function describe(call: CallResult & { target: string; from: string; to: string; signed: boolean }): string[] {
  const response = call.code === undefined ? call.phrase : `${call.code} ${call.phrase}, after ${call.delay} ms`;
  return [
    `${call.signed ? 'Signed' : 'Unsigned'} call from ${call.from} to ${call.to} at ${call.target}`,
    `${call.result}: ${response}`,
    ...call.reasons.map((reason) => `Reason: ${reason}`),
    ...(call.contact ? [`Contact: ${call.contact}`] : []),
    ...(call.refusedBy ? [refuser(call)] : []),
  ];
}

function refuser({ refusedBy, cause, code }: CallResult): string {
  if (refusedBy === 'pbx') return "The PBX refused it; stirgate only passed that on. The PBX's own log says why.";
  if (cause?.startsWith('The far end'))
    return 'The PBX did not answer stirgate. Check that it runs, and "pbx.targets".';
  if (cause !== undefined) return `stirgate refused it. ${cause}.`;
  if (code === 403) return 'stirgate refused it, because this address is not among the "sources" of a trunk.';
  return 'stirgate refused it before screening; its log says why.';
}
