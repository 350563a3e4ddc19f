const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const SIP_DATE = /^(mon|tue|wed|thu|fri|sat|sun),\s*(\d\d?)\s+([a-z]{3})\s+(\d{4})\s+(\d\d):([0-5]\d):([0-5]\d)\s+gmt$/;

export interface SipDate {
  /** Milliseconds. */
  time: number;
  /** With the spacing and letter case that digest strings use (RFC 4474 section 9). */
  canonical: string;
}

export function parseSipDate(value: string | undefined): SipDate | undefined {
  const match = SIP_DATE.exec(value?.toLowerCase() ?? '');
  if (!match) return undefined;
  const [, weekday = '', day, month = '', year, hour, minute, second] = match;
  const time = Date.UTC(Number(year), MONTHS.indexOf(month), Number(day), Number(hour), Number(minute), Number(second));
  if (!MONTHS.includes(month) || new Date(time).getUTCDate() !== Number(day)) return undefined;
  return { time, canonical: `${capital(weekday)}, ${day} ${capital(month)} ${year} ${hour}:${minute}:${second} GMT` };
}

export function formatSipDate(time: number): string {
  return new Date(time).toUTCString();
}

function capital(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}
