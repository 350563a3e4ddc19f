// The thread behind a RuleParser.
import { serialize } from 'node:v8';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { InputError } from '../base/input-error.js';
import { readPages, type TextRequest } from './rule-text.js';

/** Each page is packed alone, so that it can be unpacked in a slice of its own. */
export type TextReply = { pages: Uint8Array[] } | { fault: string };

const port = parentPort as MessagePort;

port.on('message', (request: TextRequest) => {
  try {
    port.postMessage({ pages: readPages(request).map((page) => serialize(page)) } satisfies TextReply);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    port.postMessage({ fault: error.message } satisfies TextReply);
  }
});
