import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { ManualClock } from '../../../../test/support/manual-clock.js';
import { Scratch } from '../../../../test/support/scratch.js';
import { EventChannel } from './event-channel.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

/** A channel over a real socket, whose reader takes nothing until it is resumed. */
async function openChannel() {
  const server = createServer().listen(0, '127.0.0.1');
  scratch.defer(() => server.close());
  await once(server, 'listening');
  const reader = connect((server.address() as AddressInfo).port, '127.0.0.1').pause();
  scratch.defer(() => reader.destroy());
  reader.on('error', () => undefined).write('GET / HTTP/1.1\r\nhost: broker\r\n\r\n');
  const [, reply] = (await once(server, 'request')) as [unknown, ServerResponse];
  const clock = new ManualClock();
  return { channel: new EventChannel(reply, clock), reader, socket: reply.req.socket, clock };
}

test.each([
  ['stops reading is dropped', false],
  ['keeps up stays', true],
])('a reader that %s', async (_, reads) => {
  const { channel, reader, socket } = await openChannel();
  if (reads) reader.resume();

  // Far more than the system's own buffers hold.
  for (let sent = 0; sent < 8192 && channel.isOpen; sent += 1) {
    channel.send('token', 'x'.repeat(4096));
    await setImmediate();
  }

  expect(socket.destroyed).toBe(!reads);
});

test('a reader that does not take the end is cut off', async () => {
  const { channel, socket, clock } = await openChannel();
  channel.send('token', 'x'.repeat(32 * 1024 * 1024));

  channel.end();
  await clock.advance(1999);
  expect(socket.destroyed).toBe(false);
  await clock.advance(1);
  expect(socket.destroyed).toBe(true);
});
