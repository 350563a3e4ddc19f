import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isSupportedCountry } from 'libphonenumber-js';
import { parsed } from '../base/fields.js';
import { pathField } from './fields.js';
import { storeSettings } from './store.js';

const country = parsed('a two-letter country code such as US or GB', (text) => {
  const code = text.toUpperCase();
  return isSupportedCountry(code) ? code : undefined;
});

export function screenSettings(folder: string) {
  const path = pathField(folder);
  return {
    country: country.optional(),
    policies: path.optional(),
    data: path.prefault('data'),
    ...storeSettings,
  };
}

/** The folder that is named, or else `policies` beside the settings if it exists. */
export function policiesFolder(settings: { policies?: string | undefined; folder: string }): string | undefined {
  const usual = join(settings.folder, 'policies');
  return settings.policies ?? (existsSync(usual) ? usual : undefined);
}
