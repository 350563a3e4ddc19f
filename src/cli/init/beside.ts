// What `init --beside` writes: settings without SIP, and the PBX's dial plan. Both hold one new token.

import { randomBytes } from 'node:crypto';
import { basename } from 'node:path';
import { emergencyNumbers } from '../../b2bua/calls/emergency.js';
import { DEFAULT_CONFIG } from '../options.js';

export type NewFile = [name: string, content: string, mode?: number | undefined];

interface Values {
  url: string;
  token: string;
  emergency: string;
}
type Shipped = (name: string) => string;

const FREESWITCH_FILES = [
  'stirgate.xml',
  'public/000_stirgate.xml',
  'public/001_stirgate-beside.xml',
  'default/000_stirgate-outbound.xml',
  'default/report-spam.xml',
];

const RECIPES: Record<string, { page: string; settings?: string; files(values: Values, shipped: Shipped): NewFile[] }> =
  {
    asterisk: {
      page: 'docs/beside.md',
      files({ url, token, emergency }, shipped) {
        const globals = `[globals]\nSTIRGATE_URL=${url}\nSTIRGATE_TOKEN=${token}\nSTIRGATE_EMERGENCY=${emergency}\n`;
        return [['beside.conf', `${globals}\n${shipped('deploy/asterisk/beside.conf')}`]];
      },
    },
    freeswitch: {
      page: 'docs/pbx-recipes.md',
      settings: '\n# FreeSWITCH waits 2 s for a verdict.\nfetch:\n  timeout: 1500ms\n',
      files: ({ url, token }, shipped) =>
        FREESWITCH_FILES.map((name) => {
          const text = shipped(`deploy/freeswitch/${basename(name)}`);
          return [`dialplan/${name}`, text.replace('http://192.0.2.10:8080', url).replace('REPLACE-WITH-TOKEN', token)];
        }),
    },
  };
export const pageOf = (pbx: string) => RECIPES[pbx]?.page;
export const BESIDE = Object.keys(RECIPES);

const PRIVATE = 0o640;

const trunkSettings = `# The PBX keeps the trunk, and asks about each call over HTTP. stirgate opens no SIP port.
trunks:
  carrier:
    # Your numbers on this trunk, toll-free ones too.
    # numbers: ["+120255501*", "+18005550101"]
    # If the carrier sends its own verdict (verstat), the header in which to believe it.
    # carrier-verdict: [P-Asserted-Identity]

`;

/** `settings` are those of a site in front of the PBX. */
export function besideFiles(pbx: string, settings: string, country: string | undefined, shipped: Shipped): NewFile[] {
  const token = randomBytes(24).toString('hex');
  const values = { url: 'http://127.0.0.1:8080', token, emergency: [...emergencyNumbers(country, [])].join('|') };
  const withoutSip = settings
    .replace(' As written, everything stays on this machine.', '')
    .replace(/^# Where stirgate takes SIP.*?(?=^# How to read numbers)/ms, trunkSettings)
    .replace(/^# What teaches the spam score.*\n.*\n/m, '# Numbers of yours that no honest caller has.\n')
    .replace(/^# +(report-code|ports):.*\n| Open these UDP ports to your carrier\.|^# tls:\n(#.*\n)+\n/gm, '')
    .replace('  # A token for each person', '  trunk: carrier\n$&')
    .replace('  # tokens:\n  #   help-desk', `  tokens:\n    pbx: { role: pbx, token: "${token}" }\n    # help-desk`);
  const recipe = RECIPES[pbx];
  const dialPlan = (recipe?.files(values, shipped) ?? []).map(
    ([name, content]): NewFile => [`${pbx}/${name}`, content],
  );
  const files: NewFile[] = [...dialPlan, [DEFAULT_CONFIG, withoutSip + (recipe?.settings ?? '')]];
  return files.map(([name, content]) => [name, content, content.includes(token) ? PRIVATE : undefined]);
}
