import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Command, Option } from 'commander';
import { isSupportedCountry } from 'libphonenumber-js';
import { codeOf, fileError, InputError } from '../../base/input-error.js';
import { COUNTRIES } from '../../pki/roots/countries.js';
import { DEFAULT_CONFIG, jsonOption } from '../options.js';
import { BESIDE, besideFiles, type NewFile, pageOf } from './beside.js';

const PACKAGE = new URL('../../../', import.meta.url);

/** They go to examples/, where nothing loads them. */
const EXAMPLES = [
  'policies/lists/example-do-not-originate.csv',
  'policies/from/strict-partner.example.yaml',
  'policies/to/ask-strangers.example.yaml',
  'policies/to/cautious-office.example.yaml',
  'policies/to/contact-centre.example.yaml',
];

const FILES = [
  'certs/README.md',
  'policies/schema.json',
  'policies/default.yaml',
  'policies/lists/allowed.csv',
  'policies/lists/allowed-unsigned.csv',
  'policies/lists/blocked.csv',
  ...EXAMPLES,
];

export function register(program: Command): void {
  program
    .command('init')
    .description('write a commented set-up; no file is ever overwritten')
    .argument('[dir]', 'the folder to write it in', '.')
    .option('--country <code>', 'where you take calls; with US, the service fetches the roots by itself', countryCode)
    .addOption(new Option('--beside <pbx>', 'for a PBX that keeps the trunk, and asks about each call').choices(BESIDE))
    .addOption(jsonOption())
    .action((folder: string, { json, country, beside }: { json?: boolean; country?: string; beside?: string }) => {
      const config = join(folder, DEFAULT_CONFIG);
      if (existsSync(config)) {
        throw new InputError('this exists already, so nothing was written; name another folder', { file: config });
      }
      const written: string[] = [];
      const kept: string[] = [];
      for (const [name, content, mode] of filesOf(country, beside)) {
        const file = join(folder, name);
        (write(file, content, mode) ? written : kept).push(file);
      }
      const text = report(folder, written, kept, country, beside);
      process.stdout.write(json ? `${JSON.stringify({ written, kept })}\n` : text);
    });
}

function countryCode(text: string): string {
  const code = text.trim().toUpperCase();
  if (isSupportedCountry(code)) return code;
  throw new InputError(`--country takes a two-letter country code such as US or GB, not "${text}"`);
}

function settingsFor(template: string, country: string): string {
  const trust = trustBlock(country);
  const settings = template.replace(/^country: .*$/m, `country: ${country}`);
  return trust ? settings.replace(/^# No roots are shipped.*\n(#.*\n)+/m, `${trust.join('\n')}\n`) : settings;
}

function trustBlock(country: string): string[] | undefined {
  const known = COUNTRIES.get(country);
  if (!known) return undefined;
  const { fingerprint, caLists, crls, downloadPage } = known;
  if (!fingerprint) {
    return [
      '# Until there are roots, signed calls are No-TN-Validation. Ask your carrier for the fingerprint of the policy',
      "# administrator's root, write it below, and remove the # from these three lines.",
      '# trust:',
      `#   countries: [${country}]`,
      '#   administrator: "sha256:..."',
    ];
  }
  return [
    '# "stirgate serve" fetches the roots and the revocation list, and "stirgate trust" shows them.',
    'trust:',
    `  countries: [${country}]`,
    '  # That line stands for these three. To use other sources instead, remove it, and write them here.',
    `  # administrator: "${fingerprint}"`,
    `  # ca-list: ${JSON.stringify(caLists)}`,
    `  # crls: ${JSON.stringify(crls)}`,
    `  # If that host is blocked, get both at ${downloadPage} and name the files.`,
  ];
}

const shipped = (name: string) => readFileSync(new URL(name, PACKAGE), 'utf8');

/** The settings come last, so that an init that fails halfway can be run again. */
function filesOf(country: string | undefined, beside: string | undefined): NewFile[] {
  const settings = country ? settingsFor(shipped(DEFAULT_CONFIG), country) : shipped(DEFAULT_CONFIG);
  const common = FILES.map(
    (name): NewFile => [EXAMPLES.includes(name) ? name.replace('policies', 'examples') : name, shipped(name)],
  );
  return [
    ...common,
    ...(beside ? besideFiles(beside, settings, country, shipped) : [[DEFAULT_CONFIG, settings] as NewFile]),
  ];
}

/** False if the file is there already. */
function write(file: string, content: string, mode: number | undefined): boolean {
  if (file.endsWith('default.yaml') && existsSync(file.replace(/yaml$/, 'yml'))) return false;
  try {
    mkdirSync(dirname(file), { recursive: true });
  } catch (error) {
    throw fileError(
      dirname(file),
      codeOf(error) === 'EEXIST' ? new Error('this is a file, and a folder is needed') : error,
    );
  }
  try {
    writeFileSync(file, content, { flag: 'wx', ...(mode && { mode }) });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw fileError(file, error);
  }
}

function report(folder: string, written: string[], kept: string[], country?: string, beside?: string): string {
  const config = join(folder, DEFAULT_CONFIG);
  const option = config === DEFAULT_CONFIG ? '' : ` --config ${/^[\w./-]+$/.test(config) ? config : `"${config}"`}`;
  const steps = beside
    ? [
        `In ${config}, give your numbers. If the PBX is on another machine, give this one's address as http.listen.`,
        ...nextSteps(folder, option, country),
        `Give the PBX the files in ${join(folder, beside)}, as ${pageOf(beside)} says.`,
      ]
    : [
        `In ${config}, give the addresses of this machine, your carrier and your PBX.`,
        ...nextSteps(folder, option, country),
      ];
  return [
    ...written.map((file) => `wrote ${file}`),
    ...kept.map((file) => `kept  ${file}`),
    '',
    'Next:',
    ...steps.map((step, index) => `  ${index + 1}. ${step}`),
    '',
  ].join('\n');
}

function nextSteps(folder: string, option: string, country: string | undefined): string[] {
  const known = COUNTRIES.get(country ?? '');
  const run = [`stirgate check${option}`, `stirgate serve${option}`];
  if (known?.fingerprint) return [...run, `stirgate trust${option}, to see that the ${country} roots have arrived`];
  const roots = known
    ? 'Under "trust:" there, give the fingerprint of the policy administrator\'s root.'
    : `Get your country's STI-CA roots, as ${join(folder, 'certs/README.md')} says.`;
  return [`${roots} Until then no call can be verified.`, ...run];
}
