// Wireshark's reading of a capture.
import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { tempFolder } from '../support/cli.js';

export const hasTshark = !spawnSync('tshark', ['--version']).error;
if (!hasTshark) process.stderr.write('SKIPPED: reading captures with tshark, which is not installed\n');

/** These fields of each packet. */
export function tshark(capture, fields) {
  const file = join(tempFolder({ 'in.pcap': capture }), 'in.pcap');
  const checks = ['ip', 'udp'].flatMap((layer) => ['-o', `${layer}.check_checksum:TRUE`]);
  const words = ['-n', '-r', file, ...checks, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  const lines = execFileSync('tshark', words, { encoding: 'utf8', stdio: 'pipe' }).split('\n');
  return lines.slice(0, -1).map((line) => line.split('\t'));
}
