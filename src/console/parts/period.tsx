// A page's period: an age such as 7d, today, or a range of dates. Days are the browser's own.

import type { Choices } from '../client/address.js';
import type { QueryParams } from '../client/api.js';
import { moment } from '../text/format.js';
import { Menu } from './basics.js';

export const PERIOD_KEYS = ['since', 'until', 'before', 'from', 'to'];
const PERIODS = {
  '1h': 'Last hour',
  today: 'Today',
  '24h': 'Last 24 hours',
  '7d': 'Last 7 days',
  '30d': 'Last 30 days',
  dates: 'Between dates',
};

/** In Unix seconds. Undefined for a date that is half typed. */
function midnight(date: Date, daysLater = 0): number | undefined {
  const seconds = new Date(date.getFullYear(), date.getMonth(), date.getDate() + daysLater).getTime() / 1000;
  return seconds >= 0 && date.getFullYear() < 3000 ? seconds : undefined;
}

export const localDate = (text: string | undefined) => new Date(`${text}T00:00`);

/** The choices as the service takes them. */
export function asQuery({ since, from, to, ...rest }: Choices): QueryParams {
  if (since === 'today') return { ...rest, since: midnight(new Date()) };
  if (since !== 'dates') return { ...rest, since };
  return { ...rest, since: midnight(localDate(from)), until: midnight(localDate(to), 1) };
}

export const dateText = (date: Date) =>
  new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);

interface PickerProps {
  choices: Choices;
  choose(changed: Choices): void;
  /** Offers the whole log too. */
  anyTime?: boolean;
}

export function PeriodPicker({ choices, choose, anyTime }: PickerProps) {
  const day = (label: string, key: 'from' | 'to') => (
    <label class="day">
      {label}
      <input
        type="date"
        defaultValue={choices[key]}
        onChange={({ currentTarget }) => choose({ [key]: currentTarget.value })}
      />
    </label>
  );
  function pick(since: string) {
    const date = since === 'dates' ? dateText(new Date()) : undefined;
    choose({ since, until: undefined, before: undefined, from: date, to: date });
  }
  return (
    <>
      <Menu
        label="Period"
        options={{
          ...(anyTime && { '': 'Any time' }),
          ...PERIODS,
          ...(choices.until && { [`${choices.since}`]: 'As counted' }),
        }}
        value={choices.since ?? ''}
        onChange={pick}
      />
      {choices.until && (
        <p class="hint day">
          {moment(1000 * Number(choices.since) || 0)} to {moment(1000 * Number(choices.until) || 0)}
        </p>
      )}
      {choices.since === 'dates' && (
        <div class="days">
          {day('From', 'from')}
          {day('To', 'to')}
        </div>
      )}
    </>
  );
}
