import { once } from 'node:events';
import { createServer, get, type ServerResponse } from 'node:http';
import { connect as connectTcp, type Socket } from 'node:net';
import { connect } from 'node:tls';
import { drip, onLoopback } from '../support/loopback.js';
import { ManualClock } from '../support/manual-clock.js';
import { startRedis } from '../support/redis.js';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const HUNG = ['hung-1', 'hung-2', 'hung-3', 'hung-4', 'hung-5'];
const REPORT = '/v1/tokens/desk-a/rejections';
const STALE = { token_id: '0'.repeat(64) };
const shared = new Scratch();
const scratch = new Scratch();
let site: Site;
beforeAll(async () => void (site = { ...(await startSite(shared)), scratch }));
afterEach(scratch.dispose);
afterAll(shared.dispose);

const addressOf = ({ url }: Replica) => ({ host: '127.0.0.1', port: Number(new URL(url).port) });

async function open(broker: Replica) {
  const socket = connect({ ...addressOf(broker), ...site.identities.reader });
  scratch.defer(() => socket.destroy());
  await once(socket, 'secureConnect');
  return socket;
}

/** Waits for the broker to hang up, and returns all that it sent. */
function untilClosed(socket: Socket) {
  let received = '';
  socket.on('data', (data: Buffer) => (received += data.toString())).on('error', () => undefined);
  return new Promise<string>((resolve) => socket.on('close', () => resolve(received)));
}

describe('size', () => {
  let broker: Awaited<ReturnType<typeof startReplica>>;
  beforeAll(async () => void (broker = await startReplica({ ...site, scratch: shared })));
  afterAll(() => broker.close());
  const post = `POST ${REPORT} HTTP/1.1\r\nhost: a\r\n`;
  const bodyOf = (bytes: number) => JSON.stringify(STALE).padEnd(bytes);

  test('a body of 64 KiB and headers of nearly 16 KiB pass', async () => {
    await broker.reader.post(REPORT).set('a', 'x'.repeat(16_000)).send(bodyOf(65_536)).expect(200);
  });

  test.each([
    ['413', 'body_too_large', `${post}content-length: 65537\r\n\r\n`],
    [
      '413',
      'body_too_large',
      `${post}transfer-encoding: chunked\r\n\r\n10001\r\n${bodyOf(65_537)}`,
    ],
    ['431', 'headers_too_large', `${post}a: ${'x'.repeat(16_384)}\r\n\r\n`],
    ['431', 'headers_too_large', `GET /v1/tokens/${'x'.repeat(16_384)} HTTP/1.1\r\n\r\n`],
    ['400', 'invalid_request', 'not HTTP\r\n\r\n'],
    ['400', 'invalid_url', 'GET /v1/tokens/%zz HTTP/1.1\r\nhost: a\r\nconnection: close\r\n\r\n'],
  ])('%s %s is a problem document, and ends the connection (%#)', async (status, code, request) => {
    const socket = await open(broker);
    socket.write(request);
    const expected = new RegExp(`^HTTP/1.1 ${status} .*application/problem\\+json.*"${code}"`, 's');
    expect(await untilClosed(socket)).toMatch(expected);
  });
});

test('a connection over the limit is closed, and a freed place is used again', async () => {
  const broker = await startReplica(site, { limits: { connections: 2 } });
  const [first] = [await open(broker), await open(broker)];
  await expect(open(broker)).rejects.toMatchObject({ code: 'ECONNRESET' });
  first.destroy();
  await waitFor(() => broker.token());
});

test('slow clients are dropped at every stage', async () => {
  const limits = { headerSeconds: 2, requestSeconds: 3, idleSeconds: 1 };
  const broker = await startReplica(site, { limits });
  await broker.reaches('healthy');
  const slow = (socket: Socket, start: string | Buffer, drop?: string) => {
    socket.write(start);
    if (drop) drip(socket, drop);
    return untilClosed(socket);
  };
  const request = 'GET /v1/tokens/desk-a HTTP/1.1\r\nhost: a\r\n';
  const post = `POST ${REPORT} HTTP/1.1\r\nhost: a\r\ncontent-length: 60000\r\n\r\n`;
  const longHandshake = Buffer.from('1603013fff', 'hex');
  const timeout = expect.stringMatching(/^HTTP\/1.1 408 .*"request_timeout"/s);

  const ends = [
    slow(connectTcp(addressOf(broker)), ''),
    slow(connectTcp(addressOf(broker)), longHandshake, 'x'),
    slow(await open(broker), ''),
    slow(await open(broker), `${request}a: `, 'x'),
    slow(await open(broker), post, ' '),
    slow(await open(broker), `${request}\r\n`),
  ];
  const idle = expect.stringMatching(/^HTTP\/1.1 200 [^{]*\{[^{]*$/);
  expect(await Promise.all(ends)).toEqual(['', '', timeout, timeout, timeout, idle]);
});

test('a client that takes no more of its reply is dropped', async () => {
  let upstreamClosed: Promise<unknown> | undefined;
  const endless = createServer((_, reply) => {
    const fill = () => reply.write(Buffer.alloc(1 << 20));
    upstreamClosed = once(reply.on('drain', fill), 'close');
    fill();
  });
  const broker = await startReplica(site, {
    moex: { ...site.config.moex, apiUrl: `http://${await onLoopback(scratch, endless)}` },
    gateway: { timeoutSeconds: 3600 },
    limits: { requestSeconds: 2 },
  });
  const socket = (await open(broker)).on('error', () => undefined);
  socket.write('GET /v1/gateway/desk-a/report HTTP/1.1\r\nhost: a\r\n\r\n');
  await waitFor(() => upstreamClosed !== undefined);
  await upstreamClosed;
  expect(await untilClosed(socket)).toMatch(/^HTTP\/1.1 200 /);
});

test('waiting readers are capped in number and in time', async () => {
  const [clock, hold] = [new ManualClock(), site.sandbox.endpoints.token.hold()];
  const moex = { ...site.config.moex, timeoutSeconds: 60 };
  const broker = await startReplica(site, { moex, limits: { waitingReaders: 2 } }, { clock });
  const read = () => broker.reader.get('/v1/tokens/desk-a').expect(503).expect('retry-after', '1');
  await clock.advance(0);
  await hold.arrived;

  const waiting = Promise.all([read(), read()]);
  await waitFor(async () => (await broker.metric('waiting_readers')) === 2);
  expect((await read()).body.code).toBe('too_many_waiting');
  await clock.advance(15_000);
  expect((await waiting).map(({ body }) => body.code)).toEqual(Array(2).fill('token_unavailable'));
  expect(await broker.metric('waiting_readers')).toBe(0);
  hold.release();
  await broker.token();
});

test("a consumer's rate covers every route that can reach MOEX, and nothing else", async () => {
  const clock = new ManualClock();
  const limits = { upstreamPerSecond: 0.1, upstreamBurst: 2 };
  const broker = await startReplica(site, { limits }, { clock });
  const { admin, reader } = broker;
  await clock.advance(0);
  await broker.token();
  await clock.advance(1_000_000);
  const report = () => admin.post(REPORT).send(STALE);
  await report().expect(200);
  await report().expect(200);

  for (const request of [
    report,
    () => admin.get('/v1/tokens/desk-a?min_ttl=2800'),
    () => admin.get('/v1/gateway/desk-a/trades'),
    () => admin.post('/v1/accounts/desk-a/renewal'),
    () => admin.patch('/v1/accounts/desk-a').send({ password: 'new' }),
  ]) {
    expect((await request().expect(429).expect('retry-after', '10')).body.code).toBe(
      'rate_limited',
    );
  }
  await admin.get('/v1/tokens/desk-a').expect(200);
  await reader.post(REPORT).send(STALE).expect(200);
  await clock.advance(10_000);
  await report().expect(200);
  await report().expect(429);
});

test('renewals are capped, and accounts that keep hanging get only half of the places', async () => {
  const crowded = await startSite(scratch, { accounts: ['desk-a', ...HUNG] });
  const hanging = new Set<ServerResponse>();
  let most = 0;
  const passport = createServer(({ headers }, reply) => {
    if (atob(headers.authorization?.slice(6) ?? '').startsWith('hung')) {
      most = Math.max(most, hanging.add(reply).size);
      reply.on('close', () => hanging.delete(reply));
    } else {
      get(crowded.sandbox.passportUrl, { headers }, (real) =>
        real.pipe(reply.writeHead(real.statusCode!, real.headers)),
      );
    }
  });
  const passportUrl = `http://${await onLoopback(scratch, passport)}`;
  const clock = new ManualClock();
  const moex = { ...crowded.config.moex, passportUrl, timeoutSeconds: 120 };
  const broker = await startReplica(crowded, { moex, renewal: { concurrency: 4 } }, { clock });
  const cutOff = () => hanging.forEach((reply) => reply.destroy());
  scratch.defer(cutOff);
  await clock.advance(0);
  await waitFor(() => hanging.size >= 4);
  const old = await broker.token();
  expect(most).toBe(4);

  await waitFor(async () => {
    cutOff();
    return (await Promise.all(HUNG.map(broker.status))).every(({ state }) => state === 'degraded');
  });
  most = 0;
  await clock.advance(1000);

  await waitFor(() => hanging.size >= 2);
  expect(most).toBe(2);

  await clock.advance(2_800_000);
  await waitFor(async () => (await broker.token()).token_id !== old.token_id);
});

test('unknown account names add no metric series, account, Redis key or login', async () => {
  const redis = await startRedis(scratch);
  const broker = await startReplica(site, { redis: { url: redis.url } });
  await broker.reaches('healthy');
  const stranger = broker.as(await site.ca.issue({ commonName: 'stranger' }));
  const probe = async (name: string) => {
    await broker.admin.get(`/v1/tokens/${name}`).expect(404);
    await broker.admin.post(`/v1/tokens/${name}/rejections`).send(STALE).expect(404);
    await broker.admin.get(`/v1/tokens/${name}/events`).expect(404);
    await broker.admin.get(`/v1/gateway/${name}/trades`).expect(404);
    await broker.admin.post(`/v1/accounts/${name}/renewal`).expect(404);
    await broker.admin.get(`/v1/accounts/${name}`).expect(404);
    await broker.admin.delete(`/v1/accounts/${name}`).expect(404);
    await stranger.get(`/v1/tokens/${name}`).expect(403);
  };
  const kept = async () => ({
    series: (await broker.metrics()).match(/^moex_\S+/gm),
    accounts: JSON.stringify((await broker.admin.get('/v1/accounts')).body).match(/"id":"[^"]+"/g),
    keys: Object.keys(await redis.dump()).filter((key) => key.includes('ghost')),
    logins: site.sandbox.endpoints.passport.requests,
  });
  await probe('first');
  const before = await kept();
  for (let n = 0; n < 30; n++) await probe(`ghost-${n}`);
  expect(await kept()).toEqual(before);
});
