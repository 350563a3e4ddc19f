import { useLayoutEffect, useState } from 'preact/hooks';
import type { CountedPeriod } from '../../http/shared/api-types.js';
import { type QueryParams, query } from './api.js';

export type Choices = Record<string, string | undefined>;

/** A page's filters, kept in its address so that a reload or a link shows the same. */
export function useAddress(path: string, params: URLSearchParams, keys: string[], defaults: Choices = {}) {
  const [choices, setChoices] = useState<Choices>(() => ({
    ...defaults,
    ...Object.fromEntries([...params].filter(([key]) => keys.includes(key))),
  }));
  const address = `#${path}${query(choices)}`;
  useLayoutEffect(() => history.replaceState(null, '', address), [address]);
  const choose = (changed: Choices) => setChoices((before) => ({ ...before, ...changed }));
  return { choices, choose, address };
}

export const callsLink = (filter: QueryParams) => `#/calls${query(filter)}`;
/** The filter that finds the very calls that a figure has counted. */
export const periodFilter = ({ since, until, before }: CountedPeriod) => ({
  since: since / 1000,
  until: until / 1000,
  before,
});
export const editorLink = (file: string) => `#/rules/${encodeURIComponent(file)}`;
export const numberLink = (number: string) => `#/numbers/${encodeURIComponent(number)}`;
export const listLink = (file: string, text?: string) => `#/lists/${encodeURIComponent(file)}${query({ text })}`;
