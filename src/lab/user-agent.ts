import { isIPv6 } from 'node:net';
import { TLSSocket } from 'node:tls';
import { type Core, type SessionDescriptionHandler, UserAgent, type UserAgentDelegate } from 'sip.js';
import { VERSION } from '../base/version.js';
import { EVENT_TYPE } from './keypad.js';
import { type LabSocketOptions, SocketTransport } from './socket-transport.js';

/** Starts a sip.js user agent on an open connection. It signals calls and carries no audio itself. */
export async function startUserAgent(
  options: LabSocketOptions,
  delegate: UserAgentDelegate,
  keypadPort?: number,
): Promise<UserAgent> {
  const { socket } = options;
  const address = socket.localAddress ?? '127.0.0.1';
  const agent = new UserAgent({
    transportConstructor: SocketTransport,
    transportOptions: options,
    viaHost: isIPv6(address) ? `[${address}]` : address,
    forceRport: true,
    contactName: 'lab',
    contactParams: { transport: socket instanceof TLSSocket ? 'tls' : 'tcp' },
    userAgentString: `stirgate-lab/${VERSION} (sip.js)`,
    sessionDescriptionHandlerFactory: () => media(address, keypadPort),
    logBuiltinEnabled: false,
    logConfiguration: false,
    logLevel: 'error',
    gracefulShutdown: false,
    delegate,
  });
  agent.contact.uri.port = socket.localPort;
  answerForEveryNumber(agent.userAgentCore);
  await agent.start();
  return agent;
}

/** sip.js is a phone, and gives 404 for any user but its own. */
function answerForEveryNumber(core: Core.UserAgentCore): void {
  const receive = core.receiveIncomingRequestFromTransport.bind(core);
  core.receiveIncomingRequestFromTransport = (request) => {
    core.configuration.aor.user = request.ruri?.user;
    receive(request);
  };
}

/** An inactive stream on the discard port, which a real PBX accepts without sending audio. A keypad's is live at first. */
function media(address: string, keypadPort: number | undefined): SessionDescriptionHandler {
  const origin = `IN ${isIPv6(address) ? 'IP6' : 'IP4'} ${address}`;
  let version = 0;
  const lines = () => {
    const head = ['v=0', `o=- 1 ${keypadPort ? ++version : 1} ${origin}`, 's=-', `c=${origin}`, 't=0 0'];
    if (version !== 1) return [...head, `m=audio ${keypadPort ?? 9} RTP/AVP 0 8`, 'a=inactive'];
    return [...head, `m=audio ${keypadPort} RTP/AVP 0 8 ${EVENT_TYPE}`, `a=rtpmap:${EVENT_TYPE} telephone-event/8000`];
  };
  return {
    getDescription: async () => ({ body: `${lines().join('\r\n')}\r\n`, contentType: 'application/sdp' }),
    hasDescription: (type) => type === 'application/sdp',
    setDescription: async () => {},
    sendDtmf: () => false,
    close() {},
  };
}
