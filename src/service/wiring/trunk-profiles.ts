import { OwnNumbers, PLAIN_TRUNK, type TrunkProfile } from '../../identity/parties/trunk-profile.js';
import { EntryReader } from '../../lists/entry.js';
import type { Trunks } from '../../screen/screen.js';
import type { Settings } from '../../settings/settings.js';
import { header } from '../../sip/message.js';

/** Throws an InputError for an entry of `numbers` that is no number. */
export function trunkProfiles(settings: Settings): Trunks {
  // French carriers sign From, and put a billing number in P-Asserted-Identity.
  const callerFrom = settings.country === 'FR' ? 'from' : 'p-asserted-identity';
  const named = new Map<string, TrunkProfile>();
  for (const [name, trunk] of Object.entries(settings.trunks)) {
    named.set(name, {
      callerFrom: trunk['caller-from'] ?? callerFrom,
      numbers: readNumbers(settings, ['trunks', name, 'numbers'], trunk.numbers),
      accounts: [trunk['register-as'], trunk.username?.replace(/@.*/, '')].filter((user) => user !== undefined),
      carrierVerdict: trunk['carrier-verdict'].map((written) => header(written, '').key),
    });
  }
  const redirecting = new Set([...named.keys()].filter((name) => settings.trunks[name]?.mode === 'redirect'));
  return { named, other: { ...PLAIN_TRUNK, callerFrom }, redirecting };
}

export function readNumbers({ country, errorAt }: Settings, key: string[], texts: string[]): OwnNumbers {
  const reader = new EntryReader(country);
  const read = { number: [] as string[], prefix: [] as string[] };
  for (const [index, text] of texts.entries()) {
    const refuse = (cause: string) => errorAt([...key, index], cause);
    const entry = reader.read(text);
    if ('fault' in entry) throw refuse(entry.fault);
    const whole = entry.kind === 'number' && !entry.partial && entry.digits.length > 6;
    if (entry.kind === 'uri' || (entry.kind === 'number' ? !whole : entry.digits.length < 2)) {
      throw refuse(`expected a whole number such as +12025550100, or a prefix such as +120255501*, not "${text}"`);
    }
    read[entry.kind].push(entry.digits);
  }
  return new OwnNumbers(read.number, read.prefix);
}
