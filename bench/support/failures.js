// Why SIPp's calls failed, from its error log.
import { readFileSync } from 'node:fs';

const TIMEOUT = /Call-Id: (\S+), receive timeout on message \S*?:(\d+)|UDP retransmission timeout for Call-ID '(\S+)'/g;
const UNEXPECTED = /unexpected message for Call-Id '(\S+)': while [^\n]*?received 'SIP\/2\.0 ([3-6]\d\d)/g;

/** Counts by cause. `shed` is the number that the scenario itself saw refused with 503. */
export function failureCauses(errors, failed, shed) {
  const causes = new Map();
  for (const [, call, step, silentCall] of errors.matchAll(TIMEOUT))
    causes.set(call ?? silentCall, call ? `nothing came at step ${step}` : 'no answer at all');
  // SIPp ignores a 503 that it does not expect, and may get through by repeating its INVITE. A carrier would not.
  for (const [, call, code] of errors.matchAll(UNEXPECTED))
    if (code === '503' || causes.has(call)) causes.set(call, `refused with ${code}`);
  const counts = shed > 0 ? { 'refused with 503': shed } : {};
  for (const cause of causes.values()) counts[cause] = (counts[cause] ?? 0) + 1;
  const unexplained = failed - shed - causes.size;
  return unexplained > 0 ? { ...counts, 'not finished when SIPp stopped': unexplained } : counts;
}

/** Datagrams that the kernel has dropped because a socket's queue was full, on the whole machine. */
export function droppedDatagrams() {
  const [names, values] = readFileSync('/proc/net/snmp', 'utf8')
    .match(/^Udp: .*/gm)
    .map((line) => line.split(' '));
  return Number(values[names.indexOf('RcvbufErrors')]);
}
