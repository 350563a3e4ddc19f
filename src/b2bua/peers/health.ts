import type { Timer } from '../../base/clock.js';
import { newCallId, newTag } from '../../sip/ids.js';
import { SipRequest } from '../../sip/message.js';
import { bracketed, describeHop } from '../../sip/network.js';
import type { Core } from '../core.js';
import type { Destination } from './party.js';
import { ownContact } from '../headers/relay-headers.js';

const PROBE_TIMEOUT = 2000;
/** Without probes, a target that failed is tried first again after this long. */
const SECOND_CHANCE = 30_000;

export function markUp(core: Core, destination: Destination): void {
  destination.lastHeard = core.clock.monotonic();
  if (destination.up) return;
  destination.up = true;
  core.log.info('target is up', { target: describeHop(destination.hop) });
}

export function markDown(core: Core, destination: Destination, cause: string): void {
  if (!destination.up) return;
  destination.up = false;
  core.log.warn('target is down', { target: describeHop(destination.hop), cause });
  if (destination.party.kind === 'pbx' && core.options.probeInterval > 0) return;
  core.clock.after(SECOND_CHANCE, () => {
    destination.up = true;
  });
}

/** Sends OPTIONS to each PBX target that calls have not just shown to be up. Any answer but 503 counts. */
export class Prober {
  private timer: Timer | undefined;

  constructor(private readonly core: Core) {}

  start(): void {
    const { clock, directory, options } = this.core;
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
    const { core } = this;
    const { hop, party, target } = destination;
    const local = party.localAddress(core.network, hop);
    const uri = `sip:${bracketed(target.host)}:${hop.port}`;
    const options = new SipRequest('OPTIONS', uri)
      .add('Max-Forwards', '70')
      .add('From', `<sip:stirgate@${local.host}>;tag=${newTag()}`)
      .add('To', `<${uri}>`)
      .add('Call-ID', newCallId())
      .add('CSeq', '1 OPTIONS')
      .add('Contact', ownContact(local, undefined).value);
    const sent = core.clock.monotonic();
    const failed = (cause: string) => destination.lastHeard <= sent && markDown(core, destination, cause);
    const transaction = core.layer.send(options, hop, local, {
      response: ({ status }) =>
        status === 503 ? markDown(core, destination, '503 to OPTIONS') : markUp(core, destination),
      failure: ({ cause }) => failed(cause),
    });
    core.clock.after(PROBE_TIMEOUT, () => {
      if (transaction.state === 'calling') failed('no answer to OPTIONS');
      transaction.abort();
    });
  }
}
