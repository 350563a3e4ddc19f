// How `spam.lookup` is doing, for the console and as metrics.
import type { LookupStatus } from '../../screen/outside-score.js';
import type { PartHealth } from '../shared/api-types.js';
import type { MetricSource } from './metrics.js';

export function lookupHealth(status: LookupStatus | undefined): PartHealth[] {
  if (!status) return [];
  const name = 'Look-up service';
  const { scored, unknown, timeout, failed } = status.counts;
  const [answered, asked] = [scored + unknown, scored + unknown + timeout + failed];
  if (status.problem) return [{ name, tone: 'warn', text: `Calls are scored without it: ${status.problem}` }];
  if (asked === 0) return [{ name, tone: 'plain', text: 'No call has needed it yet' }];
  return [{ name, tone: answered > 0 ? 'good' : 'warn', text: `${answered} of ${asked} requests answered in time` }];
}

export function lookupSources(status: () => LookupStatus | undefined): MetricSource[] {
  const up = (lookup: LookupStatus | undefined) => lookup && lookup.problem === undefined;
  return [
    { name: 'spam_lookups_total', label: 'result', help: 'Look-ups of callers.', read: () => status()?.counts ?? {} },
    { name: 'spam_lookup_up', help: 'Whether the look-up service answers in time.', read: () => up(status()) },
  ];
}
