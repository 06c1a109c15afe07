import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createProxy, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import { connect, type AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { ManualClock } from '../support/manual-clock.js';
import { startReplica, type Replica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { CONSUMERS, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { auditedCalls, call, readReply, startCall, type CallOptions } from './raw-call.js';

const scratch = new Scratch();
const clock = new ManualClock();
let site: Site;
let api: ReturnType<typeof createServer>;
let moex: object;
let broker: Replica;

beforeAll(async () => {
  site = await startSite(scratch);
  const { cert, key } = await site.certify('moex');
  api = createServer({ cert, key });
  await once(api.listen(0, '127.0.0.1'), 'listening');
  scratch.defer(() => api.close().closeAllConnections());
  const apiUrl = `https://127.0.0.1:${(api.address() as AddressInfo).port}/spfi/`;
  moex = { ...site.config.moex, apiUrl, ca: 'ca.crt' };
  const gateway = { bodyBytes: 2048, bufferBytes: 3000, timeoutSeconds: 5 };
  broker = await startReplica(site, { moex, gateway }, { clock });
  await waitFor(async () => {
    await clock.advance(10);
    return (await broker.status()).state === 'healthy';
  });
});
afterAll(scratch.dispose);

/** Makes a call, and hands over both of its ends once it has reached the API. */
async function intercept(options: CallOptions = {}, through = broker) {
  const arrival = once(api, 'request') as Promise<[IncomingMessage, ServerResponse]>;
  const { outgoing, head } = startCall(through, '/x', options);
  outgoing.end(options.body);
  const [request, answer] = await arrival;
  return { outgoing, head, request: request.resume(), answer };
}

const lastLineBecomes = (expected: object) =>
  waitFor(() => expect(auditedCalls(broker).at(-1)).toMatchObject(expected));

describe.each<[string, (text: string) => Buffer]>([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
])('a reply compressed with %s (%#)', (coding, compress) => {
  async function replying(bodyFor: (authorization: string) => Buffer) {
    const { head, request, answer } = await intercept();
    const body = bodyFor(request.headers.authorization!);
    answer.writeHead(400, { 'content-encoding': coding }).end(body);
    return readReply(head).then((reply) => reply.body.equals(body));
  }

  test('passes as it is, even if it does not decode', async () => {
    expect(await replying(() => compress('no such trade'))).toBe(true);
    expect(await replying(() => Buffer.from('not compressed at all'))).toBe(true);
  });

  test('is cut if it quotes the token', async () => {
    await expect(replying((sent) => compress(`${'x'.repeat(16_370)}${sent}.`))).rejects.toThrow();
    await lastLineBecomes({ result: 'moex_reply_cut', outcome: 'answered', status: 400 });
  });
});

describe('a reply', () => {
  test('keeps its status, headers and compressed bytes', async () => {
    const { head, request, answer } = await intercept();
    const body = gzipSync(randomBytes(1_000_000));
    const headers = {
      'content-disposition': Buffer.from('attachment; filename="отчёт"').toString('latin1'),
      'content-encoding': 'gzip',
      'content-length': String(body.length),
    };
    answer.writeHead(201, { link: ['<a>', '<b>'], ...headers }).end(body);

    const reply = await readReply(head);

    expect(request.url).toBe('/spfi/x');
    expect(reply).toMatchObject({ status: 201, headers: { ...headers, link: '<a>, <b>' } });
    expect(reply.body.equals(body)).toBe(true);
  });

  test.each([
    ['HEAD', 200, { 'content-length': '42' }],
    ['DELETE', 204, {}],
    ['GET', 304, { etag: '"1"' }],
  ])('to %s with status %i has no body', async (method, status, headers) => {
    const { head, answer } = await intercept({ method });
    answer.writeHead(status, headers).end();

    expect(await readReply(head)).toMatchObject({ status, headers, body: Buffer.alloc(0) });
  });

  test("loses hop-by-hop headers and cookies, and cannot pass for the broker's own", async () => {
    const { head, answer } = await intercept();
    const dropped = { 'x-hop': '1', 'set-cookie': 'a=b', 'proxy-authenticate': 'Basic' };
    answer.writeHead(502, { ...dropped, connection: 'X-Hop', 'x-gateway-outcome': 'not-sent' });
    answer.end();

    const { headers, outcome } = await readReply(head);

    expect(Object.keys(headers).filter((name) => name in dropped)).toEqual([]);
    expect(outcome).toBe('answered');
  });

  test('never shows a token that the API echoes', async () => {
    const { head, request, answer } = await intercept();
    const token = request.headers.authorization!.slice('Bearer '.length);
    const location = `/login?token=${encodeURIComponent(token)}`;
    answer.writeHead(400, `Bad ${token}`, { 'x-echo': `Bearer ${token}`, location, etag: 'kept' });
    answer.write(`bad token ${token.slice(0, 9)}`);
    await head;
    answer.end(`${token.slice(9)}.`);

    const { statusMessage, rawHeaders, headers, body } = await readReply(head);

    expect([statusMessage, ...rawHeaders].join()).not.toContain(token);
    expect([headers.location, headers.etag]).toEqual([undefined, 'kept']);
    expect(body.toString()).toBe(`bad token ${'*'.repeat(token.length)}.`);
  });

  test('is streamed, for as long as it keeps moving', async () => {
    const { head, answer } = await intercept();
    answer.flushHeaders();
    const reply = await head;

    for (const line of ['one\n', 'two\n', 'three\n']) {
      await clock.advance(4000);
      answer.write(line);
      expect(String(await once(reply, 'data'))).toBe(line);
    }

    answer.end();
    await once(reply, 'end');
  });

  test.each([
    ['breaks off', (answer: ServerResponse) => void answer.destroy()],
    ['stands still', () => clock.advance(5000)],
  ])('that %s does not look complete', async (_, spoil) => {
    const { head, answer } = await intercept();
    answer.write('part\n');
    const reply = await head;
    await once(reply, 'readable');
    const reading = expect(buffer(reply)).rejects.toThrow('aborted');

    await spoil(answer);

    await reading;
    await lastLineBecomes({ result: 'moex_reply_cut', outcome: 'answered', status: 200 });
  });

  test('stops when the grant is withdrawn', async () => {
    const other = await startReplica(site, { moex });
    const { head, answer } = await intercept({}, other);
    answer.flushHeaders();
    const reading = expect(buffer(await head)).rejects.toThrow('aborted');

    other.reconfigure({ moex, consumers: CONSUMERS.filter(({ name }) => name !== 'reader') });
    await waitFor(() => other.reader.get('/v1/tokens/desk-a').expect(403));
    answer.end('more\n');

    await reading;
  });
});

test.each([
  'not HTTP\r\n\r\n',
  'HTTP/1.1 099 Odd\r\ncontent-length: 0\r\n\r\n',
  'HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n',
])('the answer %j leaves the outcome unknown', async (bytes) => {
  const { head, request } = await intercept({ method: 'POST' });

  request.socket.end(bytes);

  expect(await readReply(head)).toMatchObject({ status: 502, outcome: 'unknown' });
});

test('a call with no answer in time is given up, with its outcome unknown', async () => {
  const { head, answer } = await intercept({ method: 'POST' });
  const closed = once(answer, 'close');

  await clock.advance(5000);

  const expected = { status: 504, code: 'moex_timeout', outcome: 'unknown' };
  expect(await readReply(head)).toMatchObject(expected);
  await closed;
});

test.each(['unknown', 'answered'])('a caller that leaves ends the call (%s)', async (outcome) => {
  const { outgoing, head, answer } = await intercept({ method: 'POST' });
  if (outcome === 'answered') {
    answer.flushHeaders();
    (await head).on('error', () => undefined);
  }

  outgoing.destroy();

  await once(answer, 'close');
  await lastLineBecomes({ result: 'caller_left', outcome });
});

test('a call that changes something never gets a connection that has been idle for a second', async () => {
  const socketOf = async (method: string) => {
    const { head, request, answer } = await intercept({ method });
    answer.end();
    await readReply(head);
    return request.socket;
  };
  const first = await socketOf('GET');
  expect((await socketOf('GET')) === first).toBe(true);
  await delay(1100);
  expect((await socketOf('POST')) === first).toBe(false);
});

describe('when MOEX closes a used connection as a call arrives', () => {
  async function meetClosing(options: CallOptions) {
    const warm = await intercept({});
    warm.answer.end();
    await readReply(warm.head);
    const { head, request } = await intercept(options);
    const answerAgain = (_: IncomingMessage, answer: ServerResponse) => answer.end('again');
    api.once('request', answerAgain);
    request.socket.destroy();
    return readReply(head).finally(() => api.off('request', answerAgain));
  }

  test('a GET is sent again', async () => {
    expect(await meetClosing({})).toMatchObject({ status: 200, body: Buffer.from('again') });
  });

  test.each<CallOptions>([{ method: 'POST' }, { headers: { 'x-http-method-override': 'DELETE' } }])(
    '%j is not',
    async (options) => {
      expect(await meetClosing(options)).toMatchObject({ status: 502, outcome: 'unknown' });
    },
  );
});

test('bodies share a bounded buffer, which each call gives back', async () => {
  const post = { method: 'POST', body: Buffer.alloc(2048) };
  for (let round = 0; round < 2; round += 1) {
    const { head, answer } = await intercept(post);

    const refused = await call(broker, '/x', post);

    expect(refused).toMatchObject({ status: 503, code: 'gateway_busy', outcome: 'not-sent' });
    answer.end();
    await readReply(head);
  }
});

describe('a call is known not to be sent', () => {
  const proxyForLoginsOnly = async () => {
    const { host, port } = new URL(site.sandbox.tokenUrl);
    const proxy = createProxy().on('connect', ({ url }, socket) => {
      if (url !== host) return void socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      pipeline(socket, connect(Number(port), '127.0.0.1'), socket, () => undefined);
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    scratch.defer(() => proxy.close());
    return { proxy: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}` };
  };
  const nobody = async () => ({ apiUrl: `https://127.0.0.1:${await freePort()}` });

  test.each([
    ['nothing listens', nobody, 502, 'moex_unreachable'],
    ["the API's certificate is not trusted", () => ({ ca: undefined }), 502, 'moex_unreachable'],
    ['the proxy refuses the tunnel', proxyForLoginsOnly, 502, 'moex_unreachable'],
    ['the gateway is off', () => ({ apiUrl: undefined }), 404, 'gateway_off'],
  ])('when %s', async (_, changes, status, code) => {
    const other = await startReplica(site, { moex: { ...moex, ...(await changes()) } });

    const reply = await call(other, '/x', { method: 'POST' });

    expect(reply).toMatchObject({ status, code, outcome: 'not-sent' });
    expect(auditedCalls(other)).toMatchObject([{ result: code, outcome: 'not-sent' }]);
  });

  test('when the consumer is past its rate', async () => {
    const limits = { upstreamBurst: 1, upstreamPerSecond: 0.01 };
    const other = await startReplica(site, { limits });

    const replies = [await call(other, '/x'), await call(other, '/x')];

    expect(replies).toMatchObject([{ status: 200 }, { code: 'rate_limited', outcome: 'not-sent' }]);
    expect(await other.metric('gateway_calls_total{consumer="reader",result="rate_limited"}')).toBe(
      1,
    );
  });
});

test.each([
  [{ gateway: { bodyBytes: 4096, bufferBytes: 2048 } }, /gateway.bufferBytes.*less than bodyBytes/],
  [{ moex: { apiUrl: 'http://127.0.0.1/spfi?v=1' } }, /moex.apiUrl.*has a query/],
])('start-up refuses %j', async (changes: any, message) => {
  const settings = { ...changes, moex: { ...moex, ...changes.moex } };

  await expect(startReplica(site, settings)).rejects.toThrow(message);
});
