import { useEffect, useState } from 'preact/hooks';
import type { ErrorAnswer, User } from '../../http/shared/api-types.js';

const offline = document.querySelector('#offline') as HTMLElement;
const PULSE = 3000;

interface Asking {
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** A file goes as it is, a string as YAML, and anything else as JSON. */
  body?: object | string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** The service's refusal. Its message is fit to show. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    readonly answer: Partial<ErrorAnswer>,
  ) {
    super(answer.error ?? `stirgate answered with ${status}.`);
  }
}

function contentOf(body: Asking['body']): [type: string, content: BodyInit] {
  if (body instanceof Blob) return ['application/octet-stream', body];
  return typeof body === 'string' ? ['application/yaml', body] : ['application/json', JSON.stringify(body)];
}

/** Asks the service. It throws an Error whose message is fit to show. */
export async function send(path: string, { method, body, headers: more, signal }: Asking = {}): Promise<Response> {
  const [type, content] = body === undefined ? [] : contentOf(body);
  const headers = { 'x-stirgate-console': '1', ...(type && { 'content-type': type }), ...more };
  const options = { method: method ?? (type ? 'POST' : 'GET'), headers, body: content, signal };
  const response = await fetch(path, options).catch((error) => {
    if (signal?.aborted) throw error;
    offline.hidden = false;
    throw new Error('stirgate is not answering.');
  });
  offline.hidden = true;
  if (response.status === 401) {
    // The same address now shows the login.
    sessionStorage.setItem('session-ended', 'true');
    location.reload();
  }
  if (response.ok) return response;
  throw new Refused(response.status, await response.json().catch(() => ({})));
}

export async function ask<Answer = void>(path: string, asking?: Asking): Promise<Answer> {
  const response = await send(path, asking);
  return response.status === 204 ? (undefined as Answer) : response.json();
}

/** A service that hangs fails no request, so it is asked for a sign of life. */
export async function watchService(): Promise<void> {
  if (!document.hidden) {
    const asked = fetch('healthz', { signal: AbortSignal.timeout(PULSE) });
    offline.hidden = await asked.then(
      ({ ok }) => ok,
      () => false,
    );
  }
  setTimeout(watchService, PULSE);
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
export const user = await ask<User>('console/session', { signal: AbortSignal.timeout(PULSE) }).catch(() => undefined);
export const mayChange = user?.role !== 'viewer';
