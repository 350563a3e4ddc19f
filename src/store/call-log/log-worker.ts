// The thread behind a LogThread: it runs the methods of one LogWriter or one LogReader.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { faultOf } from './log-faults.js';
import type { ThreadReply, ThreadRequest, ThreadRole } from './log-thread.js';

type Methods = Record<string, (...values: unknown[]) => unknown>;

const { file, retention } = workerData as ThreadRole;
const port = parentPort as MessagePort;
const open = retention
  ? await import('./log-writer.js').then((loaded) => () => new loaded.LogWriter(file, retention))
  : await import('./log-reader.js').then((loaded) => () => new loaded.LogReader(file));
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
    port.postMessage({ value } satisfies ThreadReply);
  } catch (error) {
    port.postMessage({ fault: faultOf(file, error) } satisfies ThreadReply);
  }
});
