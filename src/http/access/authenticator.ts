import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { BoundedMap } from '../../base/bounded-map.js';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { User } from '../shared/api-types.js';

export const SESSION_LIFETIME = 12 * 3_600_000;
const MAX_SESSIONS = 1000;
const MAX_FAILURES = 10;
const FAILURE_WINDOW = 60_000;
const MAX_ADDRESSES = 10_000;

export type Authentication =
  { result: 'admitted'; user: User } | { result: 'refused' } | { result: 'throttled'; retryAfter: number };

const digest = (secret: string) => createHash('sha256').update(secret).digest();
const sessionKey = (session: string) => digest(session).toString('base64');

/** Knows who may come in: holders of a token, and browsers that showed one. */
export class Authenticator {
  failures = 0;
  private readonly tokens: { digest: Buffer; user: User }[] = [];
  private readonly guesses = new BoundedMap<string, { count: number; until: number }>(MAX_ADDRESSES);
  private readonly sessions = new BoundedMap<string, { user: User; until: number }>(MAX_SESSIONS);

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** Earlier tokens hold until the service stops. */
  accept(token: string, user: User): void {
    this.tokens.push({ digest: digest(token), user });
  }

  /**
   * Wrong guesses count against their own address only, so nobody can lock out another. A throttled address gets no
   * comparison at all: admitting its right guess would let it go on guessing.
   */
  admit(token: string, address: string): Authentication {
    const now = this.clock.monotonic();
    const known = this.guesses.get(address);
    const guesses = known && known.until > now ? known : { count: 0, until: now + FAILURE_WINDOW };
    if (guesses.count >= MAX_FAILURES) return { result: 'throttled', retryAfter: guesses.until - now };
    // Digests are of one length, so the comparison tells nothing of the token's.
    const shown = digest(token);
    const user = this.tokens.find((right) => timingSafeEqual(shown, right.digest))?.user;
    if (user) return { result: 'admitted', user };

    this.failures++;
    if (++guesses.count === MAX_FAILURES) {
      guesses.until = now + FAILURE_WINDOW;
      this.log.warn('too many wrong access tokens: this address must wait a minute', { address });
    }
    this.guesses.set(address, guesses);
    return { result: 'refused' };
  }

  openSession(user: User): string {
    const session = randomBytes(32).toString('base64url');
    this.sessions.set(sessionKey(session), { user, until: this.clock.monotonic() + SESSION_LIFETIME });
    return session;
  }

  userOf(session: string): User | undefined {
    const known = this.sessions.get(sessionKey(session));
    return known && known.until > this.clock.monotonic() ? known.user : undefined;
  }

  closeSession(session: string): void {
    this.sessions.delete(sessionKey(session));
  }
}
