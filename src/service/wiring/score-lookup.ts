// Asks the operator's `spam.lookup` service what it thinks of a caller. docs/lists.md has the request and the answer.

import { BoundedMap } from '../../base/bounded-map.js';
import { backoff } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { formatDuration } from '../../base/duration.js';
import type { HttpClient, HttpResult } from '../../base/http/http-client.js';
import { decodeText } from '../../base/text.js';
import type { LookupStatus, OutsideScores } from '../../screen/sources.js';

const LIFETIME = 3_600_000;
const MOST_CACHED = 100_000;
const MOST_IN_FLIGHT = 64;
const LARGEST_ANSWER = 16 * 1024;
/** A request outlives the call's wait: its answer serves the next call, and so does its connection. */
const TIMEOUT = 2000;
const FAILURES_BEFORE_PAUSE = 5;
const [FIRST_PAUSE, LONGEST_PAUSE] = [5000, 300_000];

type Score = number | undefined;
type Outcome = { result: 'scored' | 'unknown'; score: Score } | { result: 'timeout' | 'failed'; problem: string };
type Health = { state: 'up'; failures: number } | { state: 'down'; pauses: number; until: number; problem: string };

export class ScoreLookup implements OutsideScores {
  private readonly cache = new BoundedMap<number, { score: Score; until: number }>(MOST_CACHED);
  private readonly inFlight = new Map<number, Promise<Score>>();
  private health: Health = { state: 'up', failures: 0 };
  private readonly counts = { scored: 0, unknown: 0, cached: 0, timeout: 0, failed: 0, skipped: 0 };

  constructor(
    private readonly settings: { url: string; timeout: number },
    private readonly client: Pick<HttpClient, 'request'>,
    private readonly parts: Context,
  ) {
    parts.findings.addCheck(() => {
      if (this.health.state === 'up') return [];
      const text = `Calls are scored without the look-up service: ${this.health.problem}.`;
      const fix = 'Check spam.lookup in stirgate.yaml, and that the service runs and answers within its timeout.';
      return [{ id: 'lookup-failing', part: 'lookup', level: 'warning', text, fix }];
    });
  }

  scoreOf(caller: string, dryRun: boolean): Score | Promise<Score> {
    if (!/^\+[1-9]\d{6,14}$/.test(caller)) return undefined;
    const key = Number(caller);
    const now = this.parts.clock.monotonic();
    const entry = this.cache.get(key);
    const cached = entry && entry.until > now ? entry : undefined;
    if (dryRun) return cached?.score;
    if (cached || this.inFlight.has(key)) {
      this.counts.cached++;
      return cached ? cached.score : this.inFlight.get(key);
    }
    const { health } = this;
    if (this.inFlight.size >= MOST_IN_FLIGHT || (health.state === 'down' && now < health.until)) {
      this.counts.skipped++;
      return undefined;
    }
    if (health.state === 'down') {
      // This call tries the service; the others do not wait for it meanwhile.
      health.until = now + backoff(++health.pauses, FIRST_PAUSE, LONGEST_PAUSE);
    }
    const score = this.ask(key, caller);
    this.inFlight.set(key, score);
    return score;
  }

  status(): LookupStatus {
    return { counts: { ...this.counts }, problem: this.health.state === 'down' ? this.health.problem : undefined };
  }

  private async ask(key: number, caller: string): Promise<Score> {
    const { clock } = this.parts;
    const { url, timeout } = this.settings;
    const request = { url, json: { caller }, timeout: timeout + TIMEOUT, maxSize: LARGEST_ANSWER };
    const outcome = await new Promise<Outcome>((resolve) => {
      const problem = `no answer came within ${formatDuration(timeout)}`;
      const deadline = clock.after(timeout, () => resolve({ result: 'timeout', problem }));
      void this.client.request(request).then((answer) => {
        const read = outcomeOf(answer);
        deadline.cancel();
        this.inFlight.delete(key);
        if ('score' in read) this.cache.set(key, { score: read.score, until: clock.monotonic() + LIFETIME });
        resolve(read);
      });
    });
    this.counts[outcome.result]++;
    this.note('problem' in outcome ? outcome.problem : undefined);
    return 'score' in outcome ? outcome.score : undefined;
  }

  private note(problem: string | undefined): void {
    const { health } = this;
    const { clock, log } = this.parts;
    if (problem === undefined) {
      if (health.state === 'down') log.info('the look-up service answers again');
      this.health = { state: 'up', failures: 0 };
    } else if (health.state === 'down') health.problem = problem;
    else if (++health.failures === FAILURES_BEFORE_PAUSE) {
      this.health = { state: 'down', pauses: 1, until: clock.monotonic() + FIRST_PAUSE, problem };
      log.warn('the look-up service fails, so calls are scored without it', { problem });
    }
  }
}

function outcomeOf(answer: HttpResult): Outcome {
  if (!answer.ok) return { result: 'failed', problem: answer.problem };
  const score = scoreIn(answer.bytes);
  if (score === null) return { result: 'unknown', score: undefined };
  if (typeof score === 'number' && score >= 0 && score <= 100) return { result: 'scored', score: Math.round(score) };
  return { result: 'failed', problem: 'the answer is not JSON with a "score" from 0 to 100, or null' };
}

function scoreIn(bytes: Buffer): unknown {
  try {
    return JSON.parse(decodeText(bytes))?.score;
  } catch {
    return undefined;
  }
}
