import { writeFile } from 'node:fs/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { fileError, InputError } from '../../base/input-error.js';
import { pcapOf } from '../../capture/write-pcap.js';
import { STATUSES } from '../../identity/verdict.js';
import { callLogFile } from '../../service/wiring/store.js';
import { loadSettings } from '../../settings/settings.js';
import {
  ACTION_NAMES,
  type CallFilter,
  CHALLENGE_RESULTS,
  MOST_RESULTS,
  RESULTS,
} from '../../store/call-log/call-record.js';
import type { LogReader } from '../../store/call-log/reader.js';
import { tracebackOf } from '../../store/call-log/traceback.js';
import { configFile, configOption, jsonOption } from '../options.js';
import {
  csvFormat,
  describeCall,
  type Format,
  jsonFormat,
  outboundFormat,
  tableFormat,
  tracebackFormat,
} from './format.js';
import { dataOption, print, SINCE_HELP, type TimeOptions, timeRange, UNTIL_HELP, withCallLog } from './source.js';
import { describeTrace } from './trace.js';

const TABLE_LIMIT = 50;

type Options = TimeOptions &
  Omit<CallFilter, 'since' | 'until'> & {
    config?: string;
    data?: string;
    search?: string;
    limit?: number;
    json?: boolean;
    csv?: boolean;
    trace?: boolean;
    pcap?: string;
    traceback?: boolean;
  };

/** An option that may be repeated. With `known` values, it also takes several with commas between. */
function anyOf(flags: string, help: string, known?: readonly string[]): Option {
  const option = new Option(flags, known ? `${help}: ${known.join(', ')}` : help);
  return option.argParser((text, earlier: string[] = []) => {
    if (!known) return [...earlier, text];
    const values = text.split(',').map((typed) => {
      const value = known.find((name) => name.toLowerCase() === typed.trim().toLowerCase());
      if (value === undefined) throw new InvalidArgumentError(`Expected any of ${known.join(', ')}.`);
      return value;
    });
    return [...earlier, ...values];
  });
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Expected a whole number above 0.');
  return Number(text);
}

/** Returns how many calls were printed. */
async function list(reader: LogReader, filter: CallFilter, limit: number, format: Format): Promise<number> {
  let printed = 0;
  for (let before: number | undefined; printed < limit; ) {
    const calls = reader.search({ ...filter, before, limit: limit - printed });
    await print((printed === 0 ? format.head : '') + (calls.length > 0 ? format.page(calls, printed === 0) : ''));
    printed += calls.length;
    if (calls.length < MOST_RESULTS) break;
    before = calls.at(-1)?.id;
  }
  await print(format.tail);
  return printed;
}

async function listCalls(reader: LogReader, filter: CallFilter, options: Options): Promise<void> {
  if (options.json || options.csv) {
    await list(reader, filter, options.limit ?? Number.POSITIVE_INFINITY, options.csv ? csvFormat : jsonFormat);
    return;
  }
  const table = filter.direction === 'outbound' ? outboundFormat() : tableFormat();
  const format = options.traceback ? tracebackFormat(reader) : table;
  const printed = await list(reader, filter, options.limit ?? TABLE_LIMIT, format);
  if (printed === 0) await print('No call matches.\n');
  if (printed === TABLE_LIMIT && options.limit === undefined) {
    process.stderr.write(`These are the newest ${TABLE_LIMIT}; --limit shows more.\n`);
  }
}

function missing(what: string): void {
  process.stderr.write(`stirgate: the log holds no ${what}\n`);
  process.exitCode = 1;
}

async function showCall(reader: LogReader, id: number, { json, traceback }: Options): Promise<void> {
  const call = reader.get(id);
  if (call) return print(json ? `${JSON.stringify(call)}\n` : traceback ? tracebackOf(call) : describeCall(call));
  const [outbound] = traceback ? [] : reader.search({ direction: 'outbound', after: id - 1, before: id + 1 });
  if (!outbound) return missing(`call ${id}`);
  return print(json ? `${JSON.stringify(outbound)}\n` : outboundFormat().page([outbound], true));
}

async function showTrace(reader: LogReader, id: number, { json, trace: shown, pcap }: Options): Promise<void> {
  const trace = reader.trace(id);
  if (!trace) return missing(`trace of call ${id}; it keeps those of the last 500 calls`);
  if (pcap)
    await writeFile(pcap, pcapOf(trace.messages), { mode: 0o640 }).catch((error) =>
      Promise.reject(fileError(pcap, error)),
    );
  if (shown) await print(json ? `${JSON.stringify(trace)}\n` : describeTrace(trace));
}

export function register(program: Command): void {
  program
    .command('calls')
    .description('search the call log, newest first, or explain one logged call')
    .argument('[id]', 'show this call in full', wholeNumber)
    .addOption(configOption())
    .addOption(dataOption())
    .addOption(
      new Option('--direction <direction>', 'which calls to list (default: inbound)').choices(['inbound', 'outbound']),
    )
    .option('--since <time>', SINCE_HELP)
    .option('--until <time>', UNTIL_HELP)
    .option('--search <text>', "part of either number or of the caller's name, or a Call-ID")
    .option('--caller <number>', "the caller's number, or part of it")
    .option('--called <number>', 'the called number, or part of it')
    .addOption(anyOf('--status <status>', 'the verdict', STATUSES))
    .addOption(anyOf('--reason <reason>', 'why it failed, such as orig-mismatch'))
    .addOption(anyOf('--attest <level>', 'the attestation', ['A', 'B', 'C']))
    .addOption(anyOf('--spc <code>', "the signer's provider code"))
    .addOption(anyOf('--trunk <name>', 'the trunk that it came in on'))
    .addOption(anyOf('--rule <name>', 'the rule that decided'))
    .addOption(anyOf('--action <action>', 'what was done', ACTION_NAMES))
    .addOption(anyOf('--would-be <action>', 'what monitor mode held back', ACTION_NAMES))
    .addOption(anyOf('--result <result>', 'how it ended', RESULTS))
    .addOption(anyOf('--challenge <result>', 'how its challenge went', CHALLENGE_RESULTS))
    .option('--score-over <score>', 'a spam score above this', wholeNumber)
    .option('--limit <count>', `at most this many (default: ${TABLE_LIMIT} in a table, all otherwise)`, wholeNumber)
    .option('--trace', "show one call's SIP messages")
    .option('--pcap <file>', 'save them as a capture')
    .addOption(
      new Option('--traceback', 'give the evidence that a carrier needs').conflicts([
        'json',
        'csv',
        'direction',
        'trace',
        'pcap',
      ]),
    )
    .addOption(jsonOption())
    .addOption(new Option('--csv', 'put only CSV on standard output').conflicts('json'))
    .action(async (id: number | undefined, options: Options) => {
      if (id !== undefined && options.csv) throw new InputError('--csv is for lists; one call comes as text or --json');
      const traced = options.trace || options.pcap !== undefined;
      if (traced && id === undefined) throw new InputError('--trace and --pcap are for one call; give its id');
      const filter = { ...options, ...timeRange(options), text: options.search };
      const data = options.data ?? loadSettings(configFile(options.config)).data;
      await withCallLog(callLogFile(data), (reader) =>
        id === undefined ? listCalls(reader, filter, options) : (traced ? showTrace : showCall)(reader, id, options),
      );
    });
}
