import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Alarms } from '../../base/alarms.js';
import { inodeOf } from '../../base/inode.js';
import { fileError, InputError, messageOf } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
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
    private readonly parts: { log: Log; alarms: Alarms; accept(token: string): void },
  ) {
    this.file = join(data, 'token');
    this.fromEnvironment = fromEnvironment?.trim() || undefined;
    this.load();
  }

  /** Takes up a mended file, and writes one that is gone. */
  async restore(wasEmptied: () => Promise<boolean>): Promise<void> {
    if (this.fromEnvironment) return;
    const failing = this.parts.alarms.stands('token');
    if (!failing && (await inodeOf(this.file)) !== undefined) return;
    // Deleting this file alone is how a token is replaced, so the old one returns only after the whole folder went.
    this.load(failing || (await wasEmptied()) ? this.current : newToken());
  }

  private load(forNewFile = newToken()): void {
    const { log, alarms } = this.parts;
    try {
      const made = !this.fromEnvironment && !existsSync(this.file) && this.save(forNewFile);
      const token = this.read();
      // A warning, so that `log.level: warn` does not hide its only showing.
      if (this.use(token) && made) {
        const fields = { token, file: this.file };
        log.warn('made an access token for the console and the API; it is shown only this once', fields);
      }
      alarms.clear('token');
    } catch (error) {
      alarms.raise('token', 'the console and the API take the token that the log shows', messageOf(error));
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

  private save(token: string): boolean {
    const draft = `${this.file}.${process.pid}.tmp`;
    try {
      mkdirSync(this.data, { recursive: true });
      try {
        // A link puts the whole file in place or nothing, and never replaces a token that was just written.
        writeFileSync(draft, `${token}\n`, { mode: 0o600, flush: true });
        linkSync(draft, this.file);
      } finally {
        rmSync(draft, { force: true });
      }
      return true;
    } catch (error) {
      if (existsSync(this.file)) return false;
      throw fileError(this.file, error);
    }
  }
}
