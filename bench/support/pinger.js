// Times OPTIONS requests, which the SIP thread answers by itself. It has a thread of its own, so that the
// benchmark's work does not count as the product's.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const PAUSE = 2;
const LOST_AFTER = 10_000;

export function startPinger(target) {
  const worker = new Worker(new URL(import.meta.url), { workerData: target });
  async function longestSinceAsked() {
    worker.postMessage('longest');
    return (await once(worker, 'message'))[0];
  }
  return {
    /** The longest wait for an answer while `work` ran, in ms. */
    async during(work) {
      await longestSinceAsked();
      await work();
      return longestSinceAsked();
    },
    close: () => worker.terminate(),
  };
}

async function ping(target) {
  const [host, port] = target.split(':');
  const socket = createSocket('udp4').bind(0, host);
  await once(socket, 'listening');
  let [longest, asked] = [0, false];
  parentPort.on('message', () => {
    asked = true;
  });
  for (let id = 0; ; id++) {
    const lines = [
      `OPTIONS sip:${target} SIP/2.0`,
      `Via: SIP/2.0/UDP ${host}:${socket.address().port};branch=z9hG4bKping${id}`,
      'Max-Forwards: 70',
      `From: <sip:ping@carrier.example>;tag=${id}`,
      `To: <sip:${target}>`,
      `Call-ID: ping-${id}`,
      'CSeq: 1 OPTIONS',
      'Content-Length: 0',
    ];
    const sentAt = performance.now();
    socket.send(`${lines.join('\r\n')}\r\n\r\n`, Number(port), host);
    await once(socket, 'message', { signal: AbortSignal.timeout(LOST_AFTER) });
    longest = Math.max(longest, performance.now() - sentAt);
    if (asked) {
      parentPort.postMessage(longest);
      [longest, asked] = [0, false];
    }
    await sleep(PAUSE);
  }
}

if (!isMainThread) await ping(workerData);
