// The thread behind a LogThread: it runs the methods of one LogWriter or one LogReader.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { Batch } from './batch.js';
import { faultOf } from './faults.js';
import type { ThreadReply, ThreadRequest, ThreadRole } from './thread.js';

type Methods = Record<string, (...values: unknown[]) => unknown>;

const { file, retention } = workerData as ThreadRole;
const port = parentPort as MessagePort;
const open = retention
  ? await import('./writer.js').then((loaded) => () => new loaded.LogWriter(file, retention))
  : await import('./reader.js').then((loaded) => () => new loaded.LogReader(file));
// This thread makes so little garbage that written batches would lie here for minutes. Sending them away frees them.
const spent = ({ method, values }: Exclude<ThreadRequest, 'stop'>) =>
  method === 'write'
    ? (values[0] as Batch[]).flatMap(({ rows, evidence }) => [rows.buffer, evidence.buffer] as ArrayBuffer[])
    : [];
let target: ReturnType<typeof open> | undefined;

port.on('message', (request: ThreadRequest) => {
  if (request === 'stop') {
    target?.close();
    port.close();
    return;
  }
  try {
    target ??= open();
    const value = (target as unknown as Methods)[request.method]?.(...request.values);
    port.postMessage({ value } satisfies ThreadReply, spent(request));
  } catch (error) {
    port.postMessage({ fault: faultOf(file, error) } satisfies ThreadReply);
  }
});
