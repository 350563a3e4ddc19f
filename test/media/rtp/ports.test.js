import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { PortPool } from '../../../src/media/rtp/ports.js';

// An address of its own, so that these ports are free whatever else runs.
const HERE = '127.14.0.1';
const RANGE = { first: 20001, last: 20006 };

test('even ports are given in turn, one that another program holds is passed over, and a closed one is free', async () => {
  const other = createSocket('udp4').bind(20004, HERE);
  await once(other, 'listening');
  const pool = new PortPool();
  const [first, second, none] = await Promise.all([1, 2, 3].map(() => pool.open(HERE, RANGE)));
  const opened = [first, second, none].filter(Boolean);
  onTestFinished(() => [other, ...opened].map((socket) => socket.close()));
  expect(opened.map(({ port }) => port).sort()).toEqual([20002, 20006]);

  first.send(Buffer.from('out'), { address: HERE, port: 20004 });
  expect((await once(other, 'message'))[1].port).toBe(20002);
  other.send('in', 20002, HERE);
  expect(String(await new Promise((resolve) => (first.onPacket = resolve)))).toBe('in');

  first.close();
  opened.push(await pool.open(HERE, RANGE));
  expect(opened.at(-1).port).toBe(20002);
});
