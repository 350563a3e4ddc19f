import type { Timer } from '../../base/clock.js';
import { newCallId, newTag } from '../../sip/ids.js';
import { SipRequest } from '../../sip/message.js';
import { bracketed, describeHop } from '../../sip/network.js';
import { ownContact } from '../headers/relay-headers.js';
import type { PeerContext } from './context.js';
import type { Destination } from './peer.js';

const PROBE_TIMEOUT = 2000;
/** Without probes, a target that failed is tried first again after this long. */
const SECOND_CHANCE = 30_000;

export function markUp(context: PeerContext, destination: Destination): void {
  destination.lastHeard = context.clock.monotonic();
  if (destination.up) return;
  destination.up = true;
  context.log.info('target is up', { target: describeHop(destination.hop) });
}

export function markDown(context: PeerContext, destination: Destination, cause: string): void {
  if (!destination.up) return;
  destination.up = false;
  context.log.warn('target is down', { target: describeHop(destination.hop), cause });
  if (destination.peer.kind === 'pbx' && context.options.probeInterval > 0) return;
  context.clock.after(SECOND_CHANCE, () => {
    destination.up = true;
  });
}

/** Sends OPTIONS to each PBX target that calls have not just shown to be up. Any answer but 503 counts. */
export class Prober {
  private timer: Timer | undefined;

  constructor(private readonly context: PeerContext) {}

  start(): void {
    const { clock, directory, options } = this.context;
    if (options.probeInterval === 0) return;
    for (const destination of directory.pbx.targets.flatMap(({ destinations }) => destinations)) {
      if (!destination.up || clock.monotonic() - destination.lastHeard >= options.probeInterval / 2)
        this.probe(destination);
    }
    this.timer = clock.after(options.probeInterval, () => this.start());
  }

  stop(): void {
    this.timer?.cancel();
  }

  private probe(destination: Destination): void {
    const { context } = this;
    const { hop, peer, target } = destination;
    const local = peer.localAddress(context.network, hop);
    const uri = `sip:${bracketed(target.host)}:${hop.port}`;
    const options = new SipRequest('OPTIONS', uri)
      .add('Max-Forwards', '70')
      .add('From', `<sip:stirgate@${local.host}>;tag=${newTag()}`)
      .add('To', `<${uri}>`)
      .add('Call-ID', newCallId())
      .add('CSeq', '1 OPTIONS')
      .add('Contact', ownContact(local, undefined).value);
    const sent = context.clock.monotonic();
    const failed = (cause: string) => destination.lastHeard <= sent && markDown(context, destination, cause);
    const transaction = context.layer.send(options, hop, local, {
      response: ({ status }) =>
        status === 503 ? markDown(context, destination, '503 to OPTIONS') : markUp(context, destination),
      failure: ({ cause }) => failed(cause),
    });
    context.clock.after(PROBE_TIMEOUT, () => {
      if (transaction.state === 'calling') failed('no answer to OPTIONS');
      transaction.abort();
    });
  }
}
