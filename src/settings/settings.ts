import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { section } from '../base/fields.js';
import { InputError } from '../base/input-error.js';
import { type KeyPath, readYamlFile } from '../base/yaml-file.js';
import { ownUrl } from './fields.js';
import { httpSettings } from './http.js';
import { challengeSettings, feedSettings, screenSettings, spamSettings } from './screen.js';
import { completeSip, sipSettings } from './sip.js';
import { signingSettings, trustSettings } from './trust.js';

export function settingsSchema(folder: string) {
  return section({
    ...sipSettings(folder),
    ...trustSettings(folder),
    ...screenSettings(folder),
    ...feedSettings,
    ...spamSettings,
    ...challengeSettings(folder),
    ...signingSettings(folder),
    ...httpSettings(folder),
    alerts: section({ webhook: ownUrl.optional() }).optional(),
  }).transform(completeSip);
}

export type Settings = z.output<ReturnType<typeof settingsSchema>> & {
  /** The folder that relative paths start from. */
  folder: string;
  /** Undefined where a program gave the keys. */
  file?: string;
  /** An error that points at a key's line. */
  errorAt(path: KeyPath, cause: string): InputError;
};

export function loadSettings(file: string, environment: NodeJS.ProcessEnv = process.env): Settings {
  const folder = dirname(resolve(file));
  const { value, lineOf } = readYamlFile(file, settingsSchema(folder), environment);
  const errorAt = (path: KeyPath, cause: string) =>
    new InputError(`${path.filter((step) => typeof step === 'string').join('.')}: ${cause}`, {
      file,
      line: lineOf(path),
    });
  return { ...value, folder, file: resolve(file), errorAt };
}

/** What applies where there is no settings file, or where a program gives these keys itself. */
export function settingsFrom(keys: Record<string, unknown> = {}, folder = process.cwd()): Settings {
  const errorAt = (path: KeyPath, cause: string) => new InputError(`${path.map(String).join('.')}: ${cause}`);
  const unused = { trunks: { carrier: { sources: '127.0.0.1' } }, pbx: { targets: 'udp://127.0.0.2' } };
  const result = settingsSchema(folder).safeParse({ ...unused, ...keys });
  if (result.success) return { ...result.data, folder, errorAt };
  const issue = result.error.issues[0] as z.core.$ZodIssue;
  throw errorAt(issue.path, issue.message);
}
