import type { Clock, Timer } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { newCallId, newTag } from '../../sip/ids.js';
import { SipRequest } from '../../sip/message.js';
import { bracketed, describeHop } from '../../sip/network.js';
import { ownContact } from '../headers/relay-headers.js';
import type { OutgoingParts } from './outgoing.js';
import type { Destination, Pbx } from './party.js';

const PROBE_TIMEOUT = 2000;
/** Without probes, a target that failed is tried first again after this long. */
const SECOND_CHANCE = 30_000;

export interface HealthParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly options: { readonly probeInterval: number };
}

export function markUp(parts: HealthParts, destination: Destination): void {
  destination.lastHeard = parts.clock.monotonic();
  if (destination.up) return;
  destination.up = true;
  parts.log.info('target is up', { target: describeHop(destination.hop) });
}

export function markDown(parts: HealthParts, destination: Destination, cause: string): void {
  if (!destination.up) return;
  destination.up = false;
  parts.log.warn('target is down', { target: describeHop(destination.hop), cause });
  if (destination.party.kind === 'pbx' && parts.options.probeInterval > 0) return;
  parts.clock.after(SECOND_CHANCE, () => {
    destination.up = true;
  });
}

interface ProberParts extends HealthParts, OutgoingParts {
  readonly directory: { readonly pbx: Pbx };
}

/** Sends OPTIONS to each PBX target that calls have not just shown to be up. Any answer but 503 counts. */
export class Prober {
  private timer: Timer | undefined;

  constructor(private readonly parts: ProberParts) {}

  start(): void {
    const { clock, directory, options } = this.parts;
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
    const { parts } = this;
    const { hop, party, target } = destination;
    const local = party.localAddress(parts.network, hop);
    const uri = `sip:${bracketed(target.host)}:${hop.port}`;
    const options = new SipRequest('OPTIONS', uri)
      .add('Max-Forwards', '70')
      .add('From', `<sip:stirgate@${local.host}>;tag=${newTag()}`)
      .add('To', `<${uri}>`)
      .add('Call-ID', newCallId())
      .add('CSeq', '1 OPTIONS')
      .add('Contact', ownContact(local, undefined).value);
    const sent = parts.clock.monotonic();
    const failed = (cause: string) => destination.lastHeard <= sent && markDown(parts, destination, cause);
    const transaction = parts.layer.send(options, hop, local, {
      response: ({ status }) =>
        status === 503 ? markDown(parts, destination, '503 to OPTIONS') : markUp(parts, destination),
      failure: ({ cause }) => failed(cause),
    });
    parts.clock.after(PROBE_TIMEOUT, () => {
      if (transaction.state === 'calling') failed('no answer to OPTIONS');
      transaction.abort();
    });
  }
}
