import { dialogAsClient, dialogAsServer, dialogRequest } from '../../src/sip/dialog.js';
import { header, SipRequest } from '../../src/sip/message.js';
import { TransactionLayer } from '../../src/sip/transaction-layer.js';
import { GATE } from './simulated.js';

export function seededRandom(seed) {
  let state = seed * 7919;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** A user agent that follows RFC 3261 and acts at random. Each call's `media` is the last offer that was accepted. */
export class SimulatedPhone {
  calls = new Map();
  events = {};

  constructor(network, address, random, transport = 'udp') {
    Object.assign(this, { clock: network.clock, address, random });
    this.toGate = { transport, ...GATE };
    this.local = { transport, host: address, port: 5060 };
    this.contact = header('Contact', `<sip:${address};transport=${transport}>`);
    const link = network.attach({ address, port: 5060 }, (wire, source) => this.layer.receive(wire, source));
    this.layer = new TransactionLayer(this.clock, link, this);
  }

  standingCalls() {
    return new Map([...this.calls.values()].filter(({ up }) => up).map(({ id, media }) => [id, media]));
  }

  hangUpAll() {
    for (const call of this.calls.values()) this.hangUp(call);
  }

  /** A `steady` call is not given up, refused or hung up at random. */
  dial(id, steady = false) {
    const call = { id: String(id), media: `first ${id}`, up: false, steady };
    const invite = new SipRequest('INVITE', 'sip:+12025550199@x.example', [this.contact], call.media)
      .add('From', `<sip:+12025550100@x.example>;tag=${id}`)
      .add('To', '<sip:+12025550199@x.example>')
      .add('Call-ID', `call-${id}`)
      .add('CSeq', '1 INVITE')
      .add('Subject', call.id)
      .add('Priority', steady ? 'urgent' : 'normal');
    const transaction = this.send(invite, (response) => {
      if (response.status >= 300) return;
      call.dialog = dialogAsClient(response);
      this.acknowledge(call, transaction, response);
      this.established(call);
      if (call.cancelled && this.count('answered after CANCEL')) this.hangUp(call);
    });
    this.maybe(steady ? 0 : 0.3, 2000, () => {
      if (call.dialog) return;
      call.cancelled = this.count('cancelled');
      transaction.cancel([]);
    });
  }

  acceptsSource = () => true;

  malformed(cause) {
    throw new Error(`the B2BUA sent a malformed message: ${cause}`);
  }

  request(server) {
    const { request } = server;
    if (request.method === 'OPTIONS') return server.respond({ status: 200 });
    if (!request.toTag) return this.ring(server);
    const call = this.calls.get(request.callId);
    if (!call?.up || request.toTag !== call.dialog.localTag) return server.respond({ status: 481 });
    if (request.method === 'BYE') {
      call.up = false;
      return server.respond({ status: 200 });
    }
    if (request.sequence < call.dialog.remoteSequence) return server.respond({ status: 500 });
    call.dialog.remoteSequence = request.sequence;
    if (call.offering || call.awaitsAck) return server.respond({ status: 491 });
    if (this.random() < 0.1) return server.respond({ status: 488 });
    call.media = request.body;
    this.accept(call, server);
  }

  ack(request) {
    const call = this.calls.get(request.callId);
    if (call?.awaitsAck?.request.sequence !== request.sequence) return;
    call.awaitsAck.acknowledged();
    call.awaitsAck = undefined;
    if (call.wantsOut) this.hangUp(call);
  }

  ring(server) {
    const { request } = server;
    server.onCancel = () => server.respond({ status: 487 });
    this.maybe(0.8, 300, () => server.respond({ status: 180, headers: [this.contact] }));
    this.maybe(1, 2000, () => {
      const steady = request.get('priority') === 'urgent';
      if (server.state !== 'proceeding' || (this.random() < 0.1 && !steady)) return server.respond({ status: 486 });
      const dialog = dialogAsServer(request, server.tag);
      const call = { id: request.get('subject'), media: request.body, dialog, steady };
      this.accept(call, server);
      this.established(call);
    });
  }

  accept(call, server) {
    call.awaitsAck = server;
    server.onUnacknowledged = () => {
      call.awaitsAck = undefined;
      if (call.up) this.count('timeout');
      this.hangUp(call);
    };
    server.respond({ status: 200, headers: [this.contact], body: 'answer' });
  }

  established(call) {
    call.up = true;
    this.calls.set(call.dialog.callId, call);
    for (let turn = 0; turn < 2; turn++) this.maybe(0.5, 4000, () => this.offer(call));
    this.maybe(call.steady ? 0 : 0.35, 5000, () => this.hangUp(call));
  }

  offer(call) {
    if (!call.up || call.offering || call.awaitsAck) return;
    const invite = dialogRequest(call.dialog, 'INVITE');
    invite.headers.push(this.contact);
    invite.body = `${this.address} ${invite.sequence}`;
    call.offering = true;
    const transaction = this.send(invite, (response) => {
      call.offering = false;
      if (response.status === 491 && this.count('glare')) this.maybe(1, 4000, () => this.offer(call));
      if (response.status === 481 || response.status === 408) this.hangUp(call);
      if (response.status >= 300) return;
      this.count('changed media');
      call.media = invite.body;
      this.acknowledge(call, transaction, response);
    });
  }

  hangUp(call) {
    call.wantsOut = true;
    if (!call.up || call.awaitsAck) return;
    call.up = !this.count('hung up');
    this.send(dialogRequest(call.dialog, 'BYE'), () => {});
  }

  acknowledge(call, transaction, response) {
    const ack = dialogRequest(call.dialog, 'ACK', response.sequence);
    transaction.finished.acknowledge(this.toGate, this.layer.ackToWire(ack, this.toGate, this.local));
  }

  send(request, onFinal) {
    return this.layer.send(request, this.toGate, this.local, {
      response: (response) => response.status >= 200 && onFinal(response),
      failure: () => this.count('timeout') && onFinal({ status: 408 }),
    });
  }

  maybe(chance, within, act) {
    if (this.random() < chance) this.clock.after(this.random() * within, act);
  }

  count(event) {
    this.events[event] = (this.events[event] ?? 0) + 1;
    return true;
  }
}
