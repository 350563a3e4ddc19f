import { join } from 'node:path';
import { readRecords } from '../../../src/store/records/read-records.js';
import { TimeOrder } from '../../../src/store/records/time-order.js';
import { tempFolder } from '../../support/cli.js';

export async function readFile(file, options) {
  const [faults, order] = [[], new TimeOrder()];
  const summary = await readRecords(file, {
    country: 'US',
    isOurs: (number) => number.startsWith('+120255501'),
    onCall: (call) => order.add(call),
    onBadRow: (fault) => faults.push(fault),
    ...options,
  });
  order.endFile(summary.key);
  return { ...summary, calls: [...order.sorted()], faults };
}

export const read = (content, options) => readFile(join(tempFolder({ 'calls.csv': content }), 'calls.csv'), options);
