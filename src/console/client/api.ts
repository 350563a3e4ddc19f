import { useEffect, useState } from 'preact/hooks';
import type { ErrorAnswer, User } from '../../http/shared/api-types.js';

const offline = document.querySelector('#offline') as HTMLElement;

interface Asking {
  method?: 'GET' | 'POST' | 'DELETE';
  /** A file goes as it is, and anything else as JSON. */
  body?: object;
  signal?: AbortSignal;
}

/** Asks the service. It throws an Error whose message is fit to show. */
export async function ask<Answer = void>(path: string, { method, body, signal }: Asking = {}): Promise<Answer> {
  const [type, content] =
    body instanceof Blob ? ['application/octet-stream', body] : ['application/json', JSON.stringify(body)];
  const headers = { 'x-stirgate-console': '1', ...(body && { 'content-type': type }) };
  const options = { method: method ?? (body ? 'POST' : 'GET'), headers, body: content, signal };
  const response = await fetch(path, options).catch((error) => {
    if (signal?.aborted) throw error;
    offline.hidden = false;
    throw new Error('stirgate is not answering.');
  });
  offline.hidden = true;
  // The session is over, and the same address now shows the login.
  if (response.status === 401) location.reload();
  if (response.ok) return response.status === 204 ? (undefined as Answer) : response.json();
  const refusal: Partial<ErrorAnswer> = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `stirgate answered with ${response.status}.`);
}

export const messageOf = (error: unknown) => (error as Error).message;

/**
 * Runs `refresh` whenever `subject` changes, and then every `interval` while the tab is seen, one at a time.
 * Returns what went wrong with the last run.
 */
export function useRefresh(subject: string, refresh: (signal: AbortSignal) => Promise<void>, interval?: number) {
  const [problem, setProblem] = useState<string>();
  useEffect(() => {
    const visit = new AbortController();
    const { signal } = visit;
    async function run(first: boolean) {
      if (signal.aborted) return;
      try {
        if (first || !document.hidden) {
          await refresh(signal);
          setProblem(undefined);
        }
      } catch (error) {
        // While the service is away the banner says so, and the last good view stays.
        if (!signal.aborted && (offline.hidden || !interval)) setProblem(messageOf(error));
      }
      if (interval) setTimeout(run, interval, false);
    }
    run(true);
    return () => visit.abort();
  }, [subject]);
  return problem;
}

/** The answer at `path`. The last one stays until the next has come. */
export function useAnswer<Answer>(path: string, interval?: number) {
  const [answer, setAnswer] = useState<Answer>();
  const [reloads, setReloads] = useState(0);
  const problem = useRefresh(
    `${reloads} ${path}`,
    async (signal) => setAnswer(await ask<Answer>(path, { signal })),
    interval,
  );
  return { answer, problem, setAnswer, reload: () => setReloads((before) => before + 1) };
}

export type QueryParams = Record<string, string | number | undefined>;

/** A query string without its empty values. */
export function query(values: QueryParams): string {
  const given = Object.entries(values).flatMap(([key, value]) => (value || value === 0 ? [[key, `${value}`]] : []));
  return given.length > 0 ? `?${new URLSearchParams(given)}` : '';
}

/** Who is signed in. The page hides what a viewer may not do; the service refuses it in any case. */
export const user = await ask<User>('console/session').catch(() => undefined);
export const mayChange = user?.role !== 'viewer';
