import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { TLSSocket } from 'node:tls';
import { type Core, type SessionDescriptionHandler, UserAgent, type UserAgentDelegate } from 'sip.js';
import { VERSION } from '../base/version.js';
import { decode } from '../media/audio/g711.js';
import { readRtp, writeRtp } from '../media/rtp/packet.js';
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

export const EVENT_TYPE = 101;
const PACKET_TIME = 20;
/** Packets of speech after which it presses a key: long enough to show that it was spoken to. */
const LISTENS_FOR = 10;
const AUDIBLE = 500;

export interface Keypad {
  port: number;
  /** Milliseconds of speech so far. */
  heard(): number;
  close(): void;
}

/** A caller's end of the audio. It sends nothing but its digits, one each time that it has heard some speech. */
export async function openKeypad(address: string, digits: string): Promise<Keypad> {
  const socket = createSocket('udp4').bind(0, address);
  await once(socket, 'listening');
  let [speech, sequence] = [0, 0];
  socket.on('message', (bytes, source) => {
    const packet = readRtp(bytes);
    if (!packet || !decode(packet.payload, 'PCMU').some((sample) => sample > AUDIBLE)) return;
    const digit = digits[++speech / LISTENS_FOR - 1];
    if (digit === undefined) return;
    // RFC 4733: the end of a press of 100 ms, reported three times.
    const event = { payloadType: EVENT_TYPE, timestamp: speech * 160, payload: Uint8Array.of(+digit, 0x8a, 3, 0x20) };
    for (const marker of [true, false, false]) {
      socket.send(writeRtp({ ...event, marker, sequence: sequence++, ssrc: 1 }), source.port, source.address);
    }
  });
  return { port: socket.address().port, heard: () => speech * PACKET_TIME, close: () => socket.close() };
}
