import { type Command, Option } from 'commander';
import { isSupportedCountry } from 'libphonenumber-js';
import { InputError } from '../base/input-error.js';
import { printable } from '../base/text.js';
import { noRequestIn, readSavedRequest, savedText } from '../capture/saved-request.js';
import { PASSPORT_TYPES, type SignOptions } from '../identity/common/scheme.js';
import { formatSipDate } from '../identity/common/sip-date.js';
import { readPrivateKey, signMessage } from '../identity/signing/signer.js';
import { SCHEMES, type SchemeName } from '../identity/verdict.js';
import { fromWire } from '../sip/syntax.js';
import { jsonOption, parseTime } from './options.js';
import { openInput } from './saved-input.js';

type Options = Omit<SignOptions, 'key' | 'url' | 'at' | 'scheme'> & {
  key: string;
  x5u: string;
  scheme: SchemeName;
  at?: string;
  json?: boolean;
};

/** The options that only one scheme has. */
const SCHEME_OPTIONS: [SchemeName, Option][] = [
  ['passport', new Option('--ppt <type>', 'default: shaken for a number, else base').choices(PASSPORT_TYPES)],
  ['passport', new Option('--attest <level>', 'the SHAKEN attestation (default: A)').choices(['A', 'B', 'C'])],
  ['passport', new Option('--origid <id>', 'the SHAKEN origination id (default: a new UUID)')],
  ['passport', new Option('--compact', 'send the signature alone')],
  ['passport', new Option('--name <text>', "sign the caller's name as rich call data")],
  ['passport', new Option('--call-reason <text>', 'sign the reason for the call')],
  ['draft-06', new Option('--canon', 'send the signed objects too')],
  ['p-asserter', new Option('--asserter <domain>', 'the signing domain (default: the host of --x5u)')],
  ['p-asserter', new Option('--bodies <list>', 'what to sign, such as sdp-att:fingerprint (default: the whole body)')],
];

export function register(program: Command): void {
  const command = program
    .command('sign')
    .description('print a saved request, signed')
    .argument('<file>', 'a SIP request; - reads standard input')
    .requiredOption('--key <file>', 'the private key: P-256 for passport, RSA for the other schemes')
    .requiredOption('--x5u <url>', 'where verifiers fetch the certificate')
    .addOption(new Option('--scheme <name>', 'how to sign').choices(SCHEMES).default('passport'))
    .option('--at <time>', 'set Date to this time, in ISO 8601 or Unix seconds, or "now"')
    .option('--country <code>', 'the country of numbers in national format, such as US')
    .addOption(jsonOption())
    .action(run);
  for (const [scheme, option] of SCHEME_OPTIONS) {
    option.description = `${scheme}: ${option.description}`;
    command.addOption(option);
  }
}

async function run(file: string, options: Options): Promise<void> {
  checkOptions(options);
  const at = options.at === undefined || options.at === 'now' ? Date.now() : parseTime(options.at);
  const key = readPrivateKey(options.key);
  const input = await openInput(file);
  if (input.type === 'capture')
    throw new InputError('this is a capture, and a request is needed', { file: input.name });
  const text = savedText(input.bytes);
  const saved = readSavedRequest(text, input.name);
  if (!saved) throw noRequestIn(text, input.name);
  for (const note of saved.notes) process.stderr.write(`stirgate: ${printable(note)}\n`);

  const { request } = saved;
  if (options.at !== undefined) request.set('Date', formatSipDate(at));
  const country = options.country?.toUpperCase();
  const result = await signMessage(request, { ...options, key, url: options.x5u, at, country });
  if (!result.signed) {
    const fix = result.reason.startsWith('the Date') ? '; give --at now, or --at with the time to sign for' : '';
    throw new InputError(`cannot sign: ${printable(result.reason)}${fix}`, { file: input.name });
  }
  const wire = request.toWire();
  process.stdout.write(options.json ? `${JSON.stringify({ request: fromWire(wire) })}\n` : Buffer.from(wire, 'latin1'));
}

function checkOptions(options: Options): void {
  for (const [scheme, option] of SCHEME_OPTIONS) {
    if (scheme !== options.scheme && option.attributeName() in options) {
      throw new InputError(`${option.long} belongs to --scheme ${scheme}, not to ${options.scheme}`);
    }
  }
  if (options.attest ?? options.origid) {
    options.ppt ??= 'shaken';
    if (options.ppt !== 'shaken') throw new InputError('--attest and --origid belong to --ppt shaken');
  }
  if (options.country !== undefined && !isSupportedCountry(options.country.toUpperCase())) {
    throw new InputError(`--country takes a two-letter code such as US, not "${options.country}"`);
  }
}
