import { z } from 'zod';
import { parseDuration } from '../../base/duration.js';
import { parsed } from '../../base/fields.js';

/** A moment, or a length of time from now. Whether that is back or forth is for the route to say. */
export type Time = { at: number } | { span: number };

const isoTime = z.union([z.iso.datetime({ offset: true }), z.iso.date()]);

export function timeField(lengthExample: string) {
  return parsed(`ISO 8601 with an offset, Unix seconds, or ${lengthExample}`, (given): Time | undefined => {
    if (/^\d{1,11}$/.test(given)) return { at: Number(given) * 1000 };
    // In a query, the + of an offset arrives as a space unless it was escaped.
    const iso = given.replace(/ (?=\d\d:\d\d$)/, '+');
    if (isoTime.safeParse(iso).success) return { at: Math.max(0, Date.parse(iso)) };
    const span = /[a-z]$/.test(given) ? parseDuration(given) : undefined;
    return span ? { span } : undefined;
  });
}

export const pastTime = timeField('an age such as 7d');

export function timeAgo(time: Time | undefined, now: number): number | undefined {
  return time && ('at' in time ? time.at : now - time.span);
}
