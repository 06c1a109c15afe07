import { createServer, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { onLoopback } from '../../test/support/loopback.js';
import { Scratch } from '../../test/support/scratch.js';
import { waitFor } from '../../test/support/wait-for.js';
import { HttpClient } from './http-client.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

/** A server that answers with the number of the connection. */
async function setUp(headers = '') {
  const sockets: Socket[] = [];
  const server = createServer((socket) => {
    const number = sockets.push(socket) - 1;
    const head = `HTTP/1.1 200 OK\r\n${headers}content-length: 4\r\n\r\n`;
    socket.on('data', () => socket.write(head + String(number).padStart(4)));
  });
  const url = new URL(`http://${await onLoopback(scratch, server)}/`);
  const client = new HttpClient();
  scratch.defer(() => client.close());
  const send = async (repeatable = false) =>
    Number((await client.send({ method: 'POST', url, timeoutMs: 20_000, repeatable })).body);
  return { sockets, server, client, url, send };
}

test('calls in quick succession share a connection', async () => {
  const { send } = await setUp();
  await waitFor(async () => (await send()) === (await send()));
});

test("stays inside the server's Keep-Alive hint", async () => {
  const { send } = await setUp('keep-alive: timeout=0, max=5\r\n');
  expect([await send(), await send(), await send()]).toEqual([0, 1, 2]);
});

test('keeps well short of the time-out at which the server was seen to close', async () => {
  const { sockets, send } = await setUp();
  await send();
  await delay(600);
  const closingMs = await timeUntilClosed(sockets[await send(true)]!);

  const first = await send();
  await delay(closingMs);

  expect(await send()).not.toBe(first);
});

async function timeUntilClosed(socket: Socket) {
  const startedAtMs = performance.now();
  await new Promise((resolve) => socket.end().on('close', resolve));
  return performance.now() - startedAtMs + 10;
}

function closeWhileWeAreBusy(socket: Socket) {
  socket.destroy();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
}

test('sends nothing on a new connection that the server gave up while we were busy', async () => {
  const { sockets, server, send } = await setUp();
  server.once('connection', closeWhileWeAreBusy);
  expect(await send()).toBe(1);
  expect(sockets).toHaveLength(2);
});

test('nor on its replacement, and then knows that the request was not sent', async () => {
  const { sockets, server, send } = await setUp();
  server.on('connection', closeWhileWeAreBusy);
  await expect(send()).rejects.toMatchObject({ neverSent: true });
  expect(sockets).toHaveLength(2);
});

test('drops a connection on which the server speaks unasked', async () => {
  const { sockets, send } = await setUp();
  await send();
  sockets[0]!.write('HTTP/1.1 408 Request Timeout\r\ncontent-length: 0\r\n\r\n');
  await waitFor(() => sockets[0]!.destroyed, 3000);
  expect(await send(true)).toBe(1);
});

test.each<[string, (socket: Socket) => unknown]>([
  ['closes', (socket) => socket.end()],
  ['resets', (socket) => socket.resetAndDestroy()],
])('stops opening connections ahead of need to a server that %s them', async (_, refuse) => {
  const { sockets, client, url } = await setUp();
  client.keepWarm(url, 60_000);
  await waitFor(() => sockets.length > 0);
  await delay(50);
  refuse(sockets[0]!);
  await delay(200);
  const opened = sockets.length;
  await delay(1200);
  expect(sockets).toHaveLength(opened);
});
