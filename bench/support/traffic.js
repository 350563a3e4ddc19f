// Simulated telephone traffic with a label on every call. No public call records have both spam and honest labels.
// A seed draws a whole site: its numbers, its callers' habits, its carriers and its campaigns.
import { DAY, START } from './traffic/dice.js';
import { honestTraffic } from './traffic/honest.js';
import { Site } from './traffic/site.js';
import { spamTraffic } from './traffic/spam.js';

export { DAY, START };

const OFFICE = { honest: 400, spam: 70, numbers: 100, main: 0.35, strangers: 0.3, talk: 120, fronts: ['voicemail'] };
const WARDS = ['switchboard', 'phone', 'phone', 'voicemail', 'voicemail', 'voicemail', 'menu', 'queue'];

/**
 * `honest` and `spam` are callers on a weekday, and `leads` sales calls out. `main` is the share that ring the main
 * number, and `talk` the usual seconds of a conversation. `fronts` are what takes a line's calls, the main number's
 * first. `inUse` is the share of numbers that exist. An `open` site works nights and weekends, and a `stripped` trunk
 * carries no Identity.
 */
export const SITES = {
  people: { ...OFFICE, fronts: ['phone'] },
  office: OFFICE,
  menu: { ...OFFICE, fronts: ['menu'], inUse: 1 },
  queue: { ...OFFICE, honest: 700, numbers: 20, main: 0.85, strangers: 0.55, talk: 220, fronts: ['queue'] },
  shop: { ...OFFICE, honest: 28, spam: 7, numbers: 1, strangers: 0.5, talk: 55 },
  taxi: {
    ...OFFICE,
    spam: 30,
    numbers: 3,
    main: 0.9,
    strangers: 0.5,
    talk: 16,
    fronts: ['phone'],
    open: true,
    inUse: 1,
  },
  hospital: { ...OFFICE, honest: 1100, spam: 180, numbers: 1000, strangers: 0.4, fronts: WARDS, open: true },
  sales: { ...OFFICE, honest: 120, spam: 50, numbers: 40, leads: 1000 },
  unsigned: { ...OFFICE, stripped: true },
};

/**
 * Calls in order of time. Each inbound one has its `kind`, and `spam` true or false. If it was answered, `duration`
 * runs from the 200 to the hang-up, `answeredBy` is as far as it got, and `talk` is the part spent with a person.
 */
export function simulateTraffic(name, seed, days) {
  const site = new Site(SITES[name], seed);
  const [honest, spam] = [honestTraffic(site), spamTraffic(site)];
  for (let day = 0; day < days; day++) {
    const weekday = day % 7 < 5;
    honest(day, weekday ? 1 : site.open ? 0.7 : 0.1);
    spam(day, weekday ? 1 : 0.2);
  }
  return site.calls.filter(({ at }) => at < START + days * DAY).sort((a, b) => a.at - b.at);
}

/** A call as the filter sees it: `told` who answered, `untold`, or as a `redirect` server, which sees no outcome. */
export function viewOf(call, view) {
  if (view === 'told') return call;
  const { answeredBy, talk, ...untold } = call;
  if (view === 'untold') return untold;
  if (view !== 'redirect') throw new Error(`Unknown view: ${view}`);
  if (call.direction === 'outbound') return undefined;
  const { duration, ...offered } = untold;
  return { ...offered, result: 'redirected', code: 302 };
}

const COLUMNS = 'caller,called,status,attest,spc,result,code,duration,direction,report,answeredBy,talk'.split(',');
export const CSV_HEAD = `at,${COLUMNS}\n`;
/** As call records show it, without its label. */
export const csvLine = (call) => `${new Date(call.at).toISOString()},${COLUMNS.map((column) => call[column] ?? '')}\n`;
