// Follows a page of the manual as a reader would: types its commands, and makes its edits.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';
import { isMap, parseDocument } from 'yaml';
import { tempFolder } from '../support/cli.js';

export const PROJECT = fileURLToPath(new URL('../../', import.meta.url));

/** A list of rules shows where the new ones go by ending with one that is there. */
function insertRules(present, shown) {
  const place = present.items.findIndex((rule) => rule.get('name') === shown.items.at(-1).get('name'));
  expect(present.items[place]?.toJSON()).toEqual(shown.items.at(-1).toJSON());
  present.items.splice(place, 1, ...shown.items);
}

function merge(into, edit) {
  for (const { key, value } of edit.items) {
    const present = into.get(key.value, true);
    if (isMap(value) && isMap(present)) merge(present, value);
    else if (key.value === 'rules') insertRules(present, value);
    else into.set(key.value, value);
  }
}

/** Printed text must be as shown, except that `...` stands for anything and columns may be wider. */
function asShown(text) {
  const literal = (part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/ +/g, ' +');
  return new RegExp(`^${text.split('...').map(literal).join('.+')}$`);
}

export class Reader {
  /** Each command that was typed, with what it printed. */
  typed = [];
  #place = join(tempFolder(), 'cwd');

  /** `localise` puts this site's addresses in place of the page's. `beforeEach` runs before every block. */
  constructor({ cwd, env, localise, beforeEach }) {
    Object.assign(this, { cwd, env: { ...process.env, ...env }, localise, beforeEach });
  }

  async follow(page) {
    const text = this.localise(readFileSync(join(PROJECT, 'docs', page), 'utf8'));
    for (const [, kind, block] of text.matchAll(/^```(\w*)\n(.*?)^```/gms)) {
      this.beforeEach(this.cwd);
      if (kind === 'yaml') this.#edit(block);
      else if (kind === 'console') await this.#compare(block);
      else if (kind === 'sh') for (const line of block.trim().split('\n')) await this.#step(line);
      else expect(kind, 'a picture is the only other kind of block').toBe('');
    }
  }

  async type(line) {
    const shell = this.#start(`trap 'pwd > "${this.#place}"' EXIT\n${line}`);
    const [code] = await once(shell.child, 'close');
    this.cwd = readFileSync(this.#place, 'utf8').trim();
    this.typed.push({ line, output: shell.output });
    return { code, output: shell.output };
  }

  async #step(line) {
    if (line !== 'stirgate serve') {
      const { code, output } = await this.type(line);
      return expect(code, `${line}\n${output}`).toBe(0);
    }
    const service = this.#start(`exec ${line}`);
    await vi.waitFor(() => expect(service.output).toContain('"message":"ready"'), { timeout: 40_000 });
  }

  async #compare(block) {
    const [, line, shown] = /^\$ (.*?)\n(.*)$/s.exec(block);
    expect((await this.type(line)).output).toMatch(asShown(shown));
  }

  /** The block's first line names the file. */
  #edit(block) {
    const [, name, keys] = /^# (\S+)\n(.*)$/s.exec(block);
    const file = join(this.cwd, name);
    const read = (text) => parseDocument(text, { schema: 'failsafe' });
    const document = read(readFileSync(file, 'utf8'));
    merge(document.contents, read(keys).contents);
    writeFileSync(file, document.toString());
  }

  #start(script) {
    const child = spawn('sh', ['-c', script], { cwd: this.cwd, env: this.env, stdio: ['ignore', 'pipe', 'pipe'] });
    const shell = { child, output: '' };
    onTestFinished(() => child.kill('SIGKILL'));
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (bytes) => {
        shell.output += bytes;
      });
    }
    return shell;
  }
}
