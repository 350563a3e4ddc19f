import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { systemClock } from '../../base/clock.js';
import { InputError } from '../../base/input-error.js';
import { silentLog } from '../../base/log.js';
import { printable, readBytes } from '../../base/text.js';
import { noRequestIn, readBareIdentity, readSavedRequest, savedText } from '../../capture/saved-request.js';
import type { Explanation } from '../../screen/decision.js';
import { savedScoring } from '../../service/wiring/learning.js';
import { openScreen } from '../../service/wiring/screen.js';
import { loadSettings, type Settings, settingsFrom } from '../../settings/settings.js';
import type { SipRequest } from '../../sip/message.js';
import { configOption, DEFAULT_CONFIG, jsonOption, parseTime } from '../options.js';
import { openInput, type SavedInput } from '../saved-input.js';
import { BARE_NOTE, standInRequest, withoutComparisons } from './bare.js';
import { invitesIn } from './capture.js';
import { jsonReport, textReport } from './report.js';

interface Options {
  config?: string;
  at?: string;
  cert?: string[];
  anchors?: string;
  trunk?: string;
  offline?: boolean;
  json?: boolean;
}

/** Explains a request as of `--at`, or else as of the time given. */
type Explain = (request: SipRequest, time: number | undefined) => Promise<Explanation>;

const MAX_CERTIFICATE_BYTES = 1024 * 1024;

export function register(program: Command): void {
  program
    .command('verify')
    .description('explain a saved request, check by check, or every INVITE in a capture')
    .argument('<file>', 'a SIP request, an Identity value, or a pcap or pcapng file; - reads standard input')
    .addOption(configOption())
    .option('--at <time>', 'judge as of this time, in ISO 8601 or Unix seconds (default: now, or the capture time)')
    .option('--cert <url=file>', 'read this URL from a file; may be repeated', (pin, pins: string[] = []) => [
      ...pins,
      pin,
    ])
    .option('--anchors <path>', 'the roots for telephone numbers, in place of trust.anchors')
    .option('--trunk <name>', 'the trunk that the request came by (default: the first)')
    .option('--offline', 'fetch nothing')
    .addOption(jsonOption())
    .action(run);
}

async function run(file: string, options: Options): Promise<void> {
  const at = options.at === undefined ? undefined : parseTime(options.at);
  const { settings, trunk } = readSettings(options);
  const pinned = new Map(options.cert?.map(readPin));
  const log = { ...silentLog, warn: note, error: note };
  const offline = options.offline === true;
  const input = await openInput(file);
  const scoring = await savedScoring(settings, log);
  const screening = await openScreen(settings, { clock: systemClock, log, scoring, offline, pinned, persist: false });
  const explain: Explain = (request, time) =>
    screening.screen.explain(request, { trunk, at: at ?? time ?? Date.now() });
  try {
    const json = options.json === true;
    const verified = await (input.type === 'text'
      ? verifyText(input, explain, json)
      : verifyCapture(input, explain, json));
    process.exitCode = verified ? 0 : 1;
  } finally {
    await screening.close();
  }
}

function note(text: string): void {
  process.stderr.write(`stirgate: ${printable(text)}\n`);
}

function readSettings({ config, anchors, trunk }: Options): { settings: Settings; trunk: string } {
  const file = config ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  const settings = file === undefined ? settingsFrom() : loadSettings(file);
  const named = Object.keys(settings.trunks);
  const trunks = named.length === 0 && settings.http ? [settings.http.trunk] : named;
  if (file !== undefined && trunk !== undefined && !trunks.includes(trunk)) {
    throw new InputError(`there is no trunk "${trunk}", only ${trunks.join(', ')}`, { file });
  }
  if (anchors !== undefined) {
    if (!existsSync(anchors)) throw new InputError('no such file or folder', { file: anchors });
    settings.trust = { ...settings.trust, anchors: resolve(anchors) };
  }
  return { settings, trunk: trunk ?? trunks[0] ?? '' };
}

function readPin(pin: string): [url: string, content: Buffer] {
  // Either side may hold an equals sign of its own.
  const first = pin.indexOf('=');
  const split = existsSync(pin.slice(first + 1)) ? first : pin.lastIndexOf('=');
  if (split < 1 || split === pin.length - 1) throw new InputError(`--cert takes URL=FILE, not "${pin}"`);
  return [pin.slice(0, split), readBytes(pin.slice(split + 1), MAX_CERTIFICATE_BYTES)];
}

async function verifyText({ name, bytes }: SavedInput & { type: 'text' }, explain: Explain, json: boolean) {
  const text = savedText(bytes);
  const saved = readSavedRequest(text, name);
  const bare = saved ? undefined : readBareIdentity(text);
  const request = bare === undefined ? saved?.request : standInRequest(bare, name);
  if (!request) throw noRequestIn(text, name);
  for (const remark of saved?.notes ?? []) note(remark);
  const explanation = await explain(request, undefined);
  const { verdict } = explanation;
  if (bare !== undefined) {
    verdict.checks = withoutComparisons(verdict.checks);
    verdict.detail += `; ${BARE_NOTE}`;
  }
  process.stdout.write(json ? `${JSON.stringify(jsonReport(explanation))}\n` : textReport(explanation));
  return verdict.status === 'verified';
}

async function verifyCapture({ name, chunks }: SavedInput & { type: 'capture' }, explain: Explain, json: boolean) {
  const counts = { judged: 0, verified: 0, malformed: 0 };
  for await (const invite of invitesIn(chunks, (warning) => note(`${name}: ${warning}`))) {
    const { packet, transport, source, destination } = invite;
    if ('fault' in invite) {
      counts.malformed++;
      note(`${name}: the INVITE in packet ${packet} is malformed: ${invite.fault}`);
      continue;
    }
    if (invite.time === undefined) note(`${name}: packet ${packet} has no capture time`);
    const explanation = await explain(invite.request, invite.time);
    const { callId } = invite.request;
    counts.judged++;
    if (explanation.verdict.status === 'verified') counts.verified++;
    const place = { packet, at: new Date(explanation.at).toISOString(), callId, transport, source, destination };
    const title = `== Packet ${packet}: ${source} to ${destination} over ${transport}, Call-ID ${callId}`;
    process.stdout.write(
      json ? `${JSON.stringify({ ...jsonReport(explanation), ...place })}\n` : `${title}\n${textReport(explanation)}\n`,
    );
  }
  if (counts.judged === 0) {
    throw new InputError('the capture holds no readable INVITE', { file: name });
  }
  if (!json) process.stdout.write(`${counts.verified} of ${counts.judged} INVITEs verified\n`);
  return counts.verified === counts.judged && counts.malformed === 0;
}
