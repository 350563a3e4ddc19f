// Finds the rule files in a policies folder.
import { readdir } from 'node:fs/promises';
import { isIPv4 } from 'node:net';
import { join } from 'node:path';
import { domainToASCII } from 'node:url';
import { fileError, InputError } from '../base/input-error.js';
import type { RuleFile, Warning } from './model.js';

export type FilePlace = Pick<RuleFile, 'name' | 'path' | 'role' | 'domain'>;

const YAML = /\.ya?ml$/i;
/** Hidden files, and what editors and package managers leave behind. */
const LEFTOVER = /^[.#~]|[~#]$|\.(bak|orig|sw.|tmp|md|rpm\w+|dpkg-\w+)$/i;

/** Told of a file or folder that cannot be used. If it returns, the work goes on without that. */
export type OnFault = (path: string, error: InputError) => void;

export const refuse: OnFault = (_, error) => {
  throw error;
};

/** The files come in the order from, to, default. */
export async function findRuleFiles(
  folder: string,
  onFault = refuse,
): Promise<{ places: FilePlace[]; strays: Warning[] }> {
  const places = new Map<string, FilePlace>();
  const strays: Warning[] = [];
  const stray = (name: string, message: string) => strays.push({ file: join(folder, name), line: undefined, message });
  const found = (name: string, role: FilePlace['role'], domain: string | undefined) => {
    const path = join(folder, name);
    const twin = places.get(`${role}/${domain}`);
    const bad = (cause: string) => onFault(path, new InputError(cause, { file: path }));
    if (domain === undefined)
      bad('name the file after a domain, such as example.com.yaml; it covers the subdomains too');
    else if (twin) bad(`this covers the same calls as ${twin.name}; keep one of them`);
    else places.set(`${role}/${domain}`, { name, path, role, domain });
  };

  const top = await namesIn(folder, onFault);
  for (const role of ['from', 'to'] as const) {
    for (const inner of top.filter((name) => name.toLowerCase() === role)) {
      for (const file of await namesIn(join(folder, inner), onFault)) {
        const name = `${inner}/${file}`;
        if (YAML.test(file)) found(name, role, domainOf(file.replace(YAML, '')));
        else stray(name, 'not read: the name of a rule file ends in .yaml or .yml');
      }
    }
  }
  for (const name of top) {
    if (/^default\.ya?ml$/i.test(name)) found(name, 'default', '');
    else if (/\.ya?ml(\.txt)?$/i.test(name) && !/^stirgate\./i.test(name)) {
      stray(name, 'not read: rule files are default.yaml, from/<domain>.yaml and to/<domain>.yaml');
    }
  }
  return { places: [...places.values()], strays };
}

/** Where a file of this name would be, if it would be read as a rule file. */
export function placeFor(folder: string, name: string): FilePlace | undefined {
  const path = join(folder, name);
  if (/^default\.ya?ml$/i.test(name)) return { name, path, role: 'default', domain: '' };
  const [, role, file = ''] = /^(from|to)\/([^/\\]{1,250}\.ya?ml)$/i.exec(name) ?? [];
  const domain = role && !LEFTOVER.test(file) ? domainOf(file.replace(YAML, '')) : undefined;
  return domain === undefined ? undefined : { name, path, role: role?.toLowerCase() as 'from' | 'to', domain };
}

async function namesIn(folder: string, onFault: OnFault): Promise<string[]> {
  try {
    return (await readdir(folder)).filter((name) => !LEFTOVER.test(name)).sort();
  } catch (error) {
    onFault(folder, fileError(folder, error));
    return [];
  }
}

function domainOf(stem: string): string | undefined {
  // domainToASCII would rewrite a name that ends in a number as an address.
  const domain = isIPv4(stem) || /^[ -~]*$/.test(stem) ? stem.toLowerCase() : domainToASCII(stem);
  return /^([\w-]+(\.[\w-]+)*|\[[\da-f:.]+\])$/.test(domain) ? domain : undefined;
}
