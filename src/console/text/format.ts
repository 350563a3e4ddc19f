const COUNT = new Intl.NumberFormat();
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const DAY = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric' });
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const RELATIVE = new Intl.RelativeTimeFormat('en');
const UNITS = { year: 31_536_000_000, day: 86_400_000, hour: 3_600_000, minute: 60_000 };

export const capital = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);
export const count = (number: number) => COUNT.format(number);
export const counted = (number: number, one: string, many = `${one}s`) =>
  `${count(number)} ${number === 1 ? one : many}`;
export const clock = (at: number) => CLOCK.format(new Date(at));
export const date = (at: number) => DATE.format(new Date(at));
export const moment = (at: number) => MOMENT.format(new Date(at));

export function day(at: number): string {
  return new Date(at).toDateString() === new Date().toDateString() ? 'Today' : DAY.format(new Date(at));
}

export function relative(at: number, now: number): string {
  const distance = at - now;
  const [unit, size] = Object.entries(UNITS).find(([, size]) => Math.abs(distance) >= 2 * size) ?? [];
  if (size) return RELATIVE.format(Math.trunc(distance / size), unit as keyof typeof UNITS);
  return distance > 0 ? 'in a moment' : 'just now';
}

/** A share that is neither none nor all never reads as 0% or 100%. */
export function percent(part: number, whole: number): string {
  const rounded = Math.round((100 * part) / whole);
  if (rounded === 0 && part > 0) return '<1%';
  return rounded === 100 && part < whole ? '>99%' : `${rounded}%`;
}

export function length(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds < 1) return 'under a second';
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${Math.floor(seconds / 3600)} h ${Math.floor((seconds % 3600) / 60)} min`;
}

/** A caller's text with its invisible characters made visible, so that it cannot reorder what stands around it. */
export function visible(text: string): string {
  return text.replace(/[^\n\t\P{Cc}]|[\u202a-\u202e\u2066-\u2069]/gu, '\ufffd');
}

/** The service's evidence as a sentence. A domain or a claim's name at its start keeps its letter case. */
export function sentence(text: string): string {
  const plain = visible(text).replace(/\biat is (?=\d)/, 'the signature is ');
  return /^(?!iat|orig|dest|div|mky|rcd|rph|ppt|alg)[a-z]+ /.test(plain) ? capital(plain) : plain;
}

export function party(identity: string): string {
  if (/^sips?:anonymous@/i.test(identity) || !identity) return 'Anonymous';
  return visible(identity).replace(/^\+1(\d{3})(\d{3})(\d{4})$/, '+1 $1 $2 $3');
}
