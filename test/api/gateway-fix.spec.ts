import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { spawnReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { CONSUMERS, startSite } from '../support/site.js';
import { FIX_IN_WINDOWS_1251 as body } from './fix-messages.js';
import { call } from './raw-call.js';

const scratch = new Scratch();
const received: { type?: string; body: Buffer }[] = [];
let refusals = 0;
let broker: Replica;

beforeAll(async () => {
  const echo = createServer((request, reply) => {
    void buffer(request).then((bytes) => {
      const type = request.headers['content-type'];
      received.push({ type, body: bytes });
      const status = refusals > 0 ? 401 : 200;
      refusals = 0;
      reply.writeHead(status, type === undefined ? {} : { 'content-type': type }).end(bytes);
    });
  });
  await once(echo.listen(0, '127.0.0.1'), 'listening');
  scratch.defer(() => echo.close().closeAllConnections());
  const site = await startSite(scratch);
  const apiUrl = `http://127.0.0.1:${(echo.address() as AddressInfo).port}/spfi`;
  const [reader, admin] = CONSUMERS;
  broker = await spawnReplica(site, {
    moex: { ...site.config.moex, apiUrl },
    // Rules look into the body, and must leave it as it is.
    consumers: [{ ...reader, can: ['call'], calls: ['POST /fix'] }, admin],
  });
  await broker.reaches('healthy');
});
beforeEach(() => (received.length = 0));
afterAll(scratch.dispose);

test.each([
  undefined,
  'application/octet-stream',
  'text/plain; charset=windows-1251',
  'text/plain; charset=utf-8',
  'application/json',
  'application/x-www-form-urlencoded',
  'multipart/form-data',
  'FIX',
])('a FIX message passes both ways byte for byte, with the content type %s', async (type) => {
  const headers = type === undefined ? {} : { 'content-type': type };
  const reply = await call(broker, '/fix', { method: 'POST', headers, body });

  expect(received).toEqual([{ type, body }]);
  expect([reply.status, reply.headers['content-type'], reply.body]).toEqual([200, type, body]);
});

test('one sent in chunks is the same when it is repeated after a 401', async () => {
  refusals = 1;
  const headers = { 'transfer-encoding': 'chunked' };
  const reply = await call(broker, '/fix', { method: 'POST', headers, body });

  expect(received).toEqual([{ body }, { body }]);
  expect([reply.status, reply.body]).toEqual([200, body]);
});
