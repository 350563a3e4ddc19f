import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Context } from '../../base/context.js';
import { writeAtomically } from '../../base/files/atomic-write.js';
import { inodeOf } from '../../base/files/stamp.js';
import { fileError, InputError, messageOf } from '../../base/input-error.js';
import { decodeText, readBytes } from '../../base/text.js';

const SAFE_LENGTH = 16;
// What an Authorization header can carry unchanged.
const SENDABLE = /^[ -~]{1,1024}$/;
const UNSENDABLE = 'must be one line of at most 1,024 ASCII characters';

const newToken = () => randomBytes(32).toString('base64url');

/** STIRGATE_TOKEN, else the token kept in `data`, which is made and shown at the first start. */
export class AccessToken {
  private readonly file: string;
  private readonly fromEnvironment: string | undefined;
  private current: string | undefined;

  constructor(
    fromEnvironment: string | undefined,
    private readonly data: string,
    private readonly parts: Omit<Context, 'clock'> & { accept(token: string): void },
  ) {
    this.file = join(data, 'token');
    this.fromEnvironment = fromEnvironment?.trim() || undefined;
    parts.fileChecks?.push((wasEmptied) => this.checkFile(wasEmptied));
  }

  /** Takes up a mended file, and writes one that is gone. */
  private async checkFile(wasEmptied: () => Promise<boolean>): Promise<void> {
    if (this.fromEnvironment) return;
    const failing = this.parts.findings.isRaised('token');
    if (!failing && (await inodeOf(this.file)) !== undefined) return;
    // Deleting this file alone is how a token is replaced, so the old one returns only after the whole folder went.
    await this.load(failing || (await wasEmptied()) ? this.current : newToken());
  }

  async load(forNewFile = newToken()): Promise<void> {
    const { log, findings } = this.parts;
    try {
      const made = !this.fromEnvironment && !existsSync(this.file) && (await this.save(forNewFile));
      const token = this.read();
      // A warning, so that `log.level: warn` does not hide its only showing.
      if (this.use(token) && made) {
        const fields = { token, file: this.file };
        log.warn('made an access token for the console and the API; it is shown only this once', fields);
      }
      findings.clear('token');
    } catch (error) {
      const effect = 'the console and the API take the token that the log shows';
      const fix = this.fromEnvironment
        ? 'Correct STIRGATE_TOKEN, and restart stirgate.'
        : 'Write a token into that file, or let stirgate make the file anew.';
      findings.raise('token', { effect, cause: messageOf(error), fix });
      if (this.current !== undefined) return;
      this.use(forNewFile);
      log.warn('made an access token that holds until the service stops', { token: forNewFile });
    }
  }

  /** False if it is in use already. */
  private use(token: string): boolean {
    if (token === this.current) return false;
    this.current = token;
    this.parts.accept(token);
    if (token.length < SAFE_LENGTH) {
      this.parts.log.warn(`the access token is easy to guess: use ${SAFE_LENGTH} characters or more`);
    }
    return true;
  }

  private read(): string {
    const token = this.fromEnvironment ?? decodeText(readBytes(this.file, 4096)).trim();
    if (SENDABLE.test(token)) return token;
    if (this.fromEnvironment) throw new InputError(`STIRGATE_TOKEN ${UNSENDABLE}`);
    const fault = token === '' ? 'the file is empty' : `the access token ${UNSENDABLE}`;
    throw new InputError(`${fault}; write a token into it, or delete the file to get one`, { file: this.file });
  }

  /** False if somebody else has just written one. */
  private async save(token: string): Promise<boolean> {
    try {
      await mkdir(this.data, { recursive: true });
      const beforeRename = () => existsSync(this.file) && Promise.reject(new Error('it exists'));
      await writeAtomically(this.file, (draft) => writeFile(draft, `${token}\n`, { mode: 0o600 }), { beforeRename });
      return true;
    } catch (error) {
      if (existsSync(this.file)) return false;
      throw fileError(this.file, error);
    }
  }
}
