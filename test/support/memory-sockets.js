// Stand-ins for node:net and node:dgram on a fake clock, whose connections can be made to fail. No byte leaves the process.
import { EventEmitter } from 'node:events';

const LATENCY = 2;
const failure = (code) => Object.assign(new Error(code), { code, syscall: 'simulated' });

export const wires = {
  clock: undefined,
  bound: new Map(),
  /** One end of each open connection. */
  links: new Set(),
  nextPort: 40_000,
  /** An address that nothing reaches or leaves. */
  cutOff: undefined,

  reset(clock) {
    Object.assign(this, { clock, bound: new Map(), links: new Set(), cutOff: undefined });
  },

  /** The machine loses power: nothing more leaves it, and it answers old connections with a reset. */
  crash(address) {
    for (const [key, socket] of this.bound) {
      if (socket.local.address !== address) continue;
      socket.dead = true;
      this.bound.delete(key);
    }
    for (const { link } of this.links) if (link.addresses.includes(address)) link.fault ??= 'reset';
  },
};

class Stream extends EventEmitter {
  writable = true;
  writableLength = 0;
  queued = [];

  constructor(link) {
    super();
    this.link = link;
    for (const name of ['setNoDelay', 'setKeepAlive', 'cork', 'uncork', 'pause', 'resume']) this[name] = () => this;
  }

  write(text) {
    if (!this.far) return void this.queued.push(text);
    wires.clock.after(LATENCY, () => {
      if (wires.cutOff && this.link.addresses.includes(wires.cutOff)) this.link.fault ??= 'silent';
      if (this.link.fault === 'silent') return;
      if (this.link.fault === 'reset' || !this.far.writable) this.destroy(failure('ECONNRESET'));
      else this.far.emit('data', Buffer.from(text, 'latin1'));
    });
  }

  destroySoon() {
    this.destroy();
  }

  destroy(error) {
    if (!this.writable) return;
    this.writable = false;
    wires.links.delete(this);
    wires.clock.after(0, () => {
      if (error) this.emit('error', error);
      this.emit('close');
    });
    if (!this.link.fault) wires.clock.after(LATENCY, () => this.far?.destroy());
  }
}

export function connect({ host, port, localAddress }) {
  const near = new Stream({ addresses: [host, localAddress], fault: undefined });
  wires.clock.after(LATENCY, () => {
    const server = wires.bound.get(`tcp ${host} ${port}`);
    if (!server || !near.writable) return near.destroy(failure('ECONNREFUSED'));
    const far = Object.assign(new Stream(near.link), { remoteAddress: localAddress, remotePort: wires.nextPort++ });
    [near.far, far.far] = [far, near];
    wires.links.add(near);
    server.emit('connection', far);
    near.emit('connect');
    for (const text of near.queued.splice(0)) near.write(text);
  });
  return near;
}

class Bound extends EventEmitter {
  open(kind, address, port) {
    this.local = { address, port: port || wires.nextPort++ };
    this.key = `${kind} ${address} ${this.local.port}`;
    wires.bound.set(this.key, this);
    queueMicrotask(() => this.emit('listening'));
    return this;
  }

  address() {
    return this.local;
  }

  close(done) {
    if (!this.dead) wires.bound.delete(this.key);
    done?.();
  }
}

export function createServer() {
  const server = new Bound();
  return Object.assign(server, { listen: ({ host, port }) => server.open('tcp', host, port) });
}

export function createSocket() {
  const socket = new Bound();
  return Object.assign(socket, {
    bind: (port, address) => socket.open('udp', address, port),
    getRecvBufferSize: () => Infinity,
    send(bytes, port, address) {
      if (socket.dead || [address, socket.local.address].includes(wires.cutOff)) return;
      wires.clock.after(LATENCY, () => wires.bound.get(`udp ${address} ${port}`)?.emit('message', bytes, socket.local));
    },
  });
}
