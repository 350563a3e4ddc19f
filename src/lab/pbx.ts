import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { Invitation } from 'sip.js';
import { startUserAgent } from './user-agent.js';

export interface StandInPbxOptions {
  host?: string;
  /** PEM. With these it listens for TLS. */
  tls?: { cert: string; key: string };
  /** Gets each INVITE as it arrived. */
  onCall(invite: string): void;
}

export interface StandInPbx {
  /** As `pbx.targets` takes it. */
  url: string;
  close(): Promise<void>;
}

/** A PBX that answers every call at once, on a free loopback port. */
export async function startPbx({ host = '127.0.0.1', tls, onCall }: StandInPbxOptions): Promise<StandInPbx> {
  const onInvite = (invitation: Invitation) => {
    onCall(invitation.request.data);
    // This fails only if the caller has given up meanwhile.
    invitation.accept().catch(() => {});
  };
  const sockets = new Set<Socket>();
  const serve = async (socket: Socket) => {
    sockets.add(socket);
    const onDisconnect = () => {
      sockets.delete(socket);
      void agent.stop();
    };
    const agent = await startUserAgent({ socket }, { onInvite, onDisconnect });
  };
  const server = tls ? createTlsServer(tls, serve) : createServer(serve);
  await once(server.listen(0, host), 'listening');
  return {
    url: `${tls ? 'tls' : 'tcp'}://${host}:${(server.address() as AddressInfo).port}`,
    async close() {
      const closed = once(server.close(), 'close');
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}
