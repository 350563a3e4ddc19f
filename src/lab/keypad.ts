import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { decode } from '../media/audio/g711.js';
import { readRtp, writeRtp } from '../media/rtp/packet.js';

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
