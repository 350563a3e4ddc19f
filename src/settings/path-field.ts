import { resolve } from 'node:path';
import { parsed } from '../base/fields.js';

/** A path as written in a settings file, made absolute against that file's folder. */
export function pathField(folder: string) {
  return parsed('a path', (text) => (text ? resolve(folder, text) : undefined));
}
