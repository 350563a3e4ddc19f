import type { Timer } from '../../base/clock.js';
import { newCallId, newTag } from '../../sip/ids.js';
import { SipRequest, type SipResponse } from '../../sip/message.js';
import { bracketed, describeHop } from '../../sip/network.js';
import { ownContact } from '../headers/relay-headers.js';
import type { PeerContext } from './context.js';
import type { Destination, Peer, Trunk } from './peer.js';

const PROBE_TIMEOUT = 2000;
/** Without probes, a target that failed is tried first again after this long. */
const SECOND_CHANCE = 30_000;

export function markUp(context: PeerContext, destination: Destination): void {
  destination.lastHeard = context.clock.monotonic();
  destination.up = true;
  if (destination.failure !== undefined) context.log.info('target is up', { target: describeHop(destination.hop) });
  destination.failure = undefined;
}

export function markDown(context: PeerContext, destination: Destination, cause: string): void {
  if (!destination.up) return;
  destination.up = false;
  destination.failure = cause;
  context.log.warn('target is down', { target: describeHop(destination.hop), cause });
  if (destination.peer.options.probeInterval > 0 && trustsProbes(destination)) return;
  context.clock.after(SECOND_CHANCE, () => {
    destination.up = true;
  });
}

/** Where probes cannot tell that a trunk is back, its own requests do. */
export function noteRequestFrom(context: PeerContext, trunk: Trunk): void {
  trunk.lastHeard = context.clock.now();
  for (const { destinations } of trunk.targets)
    for (const each of destinations) if (!trustsProbes(each)) each.failure = undefined;
}

/** Many carriers never answer OPTIONS. */
const trustsProbes = ({ peer, answersProbes }: Destination) => peer.kind === 'pbx' || answersProbes === true;

/** Sends OPTIONS to the targets of the PBX and the trunks. Any answer but 503 counts. */
export class Prober {
  private readonly timers = new Map<Peer, Timer>();

  constructor(
    private readonly context: PeerContext,
    private readonly onAnswer?: (destination: Destination, response: SipResponse) => void,
  ) {}

  start(): void {
    for (const peer of this.context.directory.peers) if (peer.options.probeInterval > 0) this.probeAll(peer);
  }

  stop(): void {
    for (const timer of this.timers.values()) timer.cancel();
    this.timers.clear();
  }

  private probeAll(peer: Peer): void {
    const { clock } = this.context;
    const { probeInterval } = peer.options;
    // A trunk's answers also tell our public address, so its calls do not stand in for them.
    const isDue = ({ up, lastHeard }: Destination) =>
      peer.kind === 'trunk' || !up || clock.monotonic() - lastHeard >= probeInterval / 2;
    const bound = peer.kind === 'trunk' ? (peer.registrar?.destination ?? []) : [];
    const destinations = new Set(peer.targets.flatMap(({ destinations }) => destinations).concat(bound));
    // One probe that is lost on the internet says little.
    for (const destination of destinations)
      if (isDue(destination)) this.probe(destination, peer.kind === 'trunk' ? 2 : 1);
    this.timers.set(
      peer,
      clock.after(probeInterval, () => this.probeAll(peer)),
    );
  }

  private probe(destination: Destination, tries: number): void {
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
    const failed = (cause: string) => {
      if (destination.lastHeard > sent || !trustsProbes(destination) || this.timers.size === 0) return;
      if (tries > 1 && destination.up) this.probe(destination, tries - 1);
      else markDown(context, destination, cause);
    };
    const transaction = context.layer.send(options, hop, local, {
      response: (response) => {
        this.onAnswer?.(destination, response);
        if (response.status === 503) return failed('503 to OPTIONS');
        destination.answersProbes = true;
        markUp(context, destination);
      },
      failure: ({ cause }) => failed(cause),
    });
    context.clock.after(PROBE_TIMEOUT, () => {
      if (transaction.state === 'calling') failed('no answer to OPTIONS');
      transaction.abort();
    });
  }
}
