import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { CONSUMERS, credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { auditedCalls, call, readReply, startCall, type CallOptions } from './raw-call.js';

const MIB = 1024 * 1024;
const ACCOUNTS = ['desk-a', 'desk-revoked', 'desk-unwelcome', 'desk-stale', 'desk-slow'];
const scratch = new Scratch();
let site: Site;
let broker: Replica;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ACCOUNTS });
  const [reader, admin] = CONSUMERS;
  broker = await startReplica(site, { consumers: [{ ...reader, accounts: ['desk-*'] }, admin] });
  for (const id of ACCOUNTS) await broker.reaches('healthy', id);
});
afterEach(() => site.sandbox.endpoints.api.clear());
afterAll(scratch.dispose);

const lastApplied = () => site.sandbox.records.apiCalls.at(-1)!;
const revoke = async (id: string) =>
  site.sandbox.tokens.revoke((await broker.token(id)).access_token);

/** Runs the work, and adds how many requests reached the API meanwhile. */
async function counting<T>(work: () => Promise<T>) {
  const before = site.sandbox.endpoints.api.requests;
  return { ...(await work()), arrived: site.sandbox.endpoints.api.requests - before };
}

describe('a request passes unchanged', () => {
  test.each(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND'])(
    'as %s, with a compressed body',
    async (method) => {
      const body = gzipSync(randomBytes(100_000));
      const headers = { 'content-encoding': 'gzip', 'content-type': 'not a media type' };

      const reply = await call(broker, '/trades', { method, headers, body });

      expect(reply).toMatchObject({ status: 200, outcome: 'answered' });
      expect(lastApplied()).toMatchObject({ method, headers, url: '/spfi/trades' });
      expect(lastApplied().body.equals(body)).toBe(true);
    },
  );

  test.each([
    '',
    '/',
    '?a=1',
    "/trades?id=2&id=1&flag&q=a+b%20c&bad=%zz&up=../..&'",
    '/USD%2FRUB/%D0%AF;v=1//a..b/./100%25',
  ])('with the path and query %j', async (path) => {
    await call(broker, path);

    expect(lastApplied().url).toBe(`/spfi${path}`);
  });

  test('with a chunked body of exactly 10 MiB', async () => {
    const body = randomBytes(10 * MIB);

    await call(broker, '/x', { method: 'POST', headers: { 'transfer-encoding': 'chunked' }, body });

    expect(lastApplied().body.equals(body)).toBe(true);
  });

  test("but for hop-by-hop headers and the caller's credentials", async () => {
    const headers = {
      authorization: 'Bearer mine',
      cookie: 'session=mine',
      connection: 'keep-alive, X-Hop',
      'x-hop': '1',
      'keep-alive': 'timeout=5',
      'proxy-authorization': 'Basic bWluZQ==',
      te: 'trailers',
      'x-forwarded-host': 'other.test',
      'x-original-url': '/other',
      'idempotency-key': 'k1',
      accept: ['text/xml', 'text/csv'],
    };

    await call(broker, '/x', { headers });

    expect({ ...lastApplied().headers }).toEqual({
      authorization: `Bearer ${(await broker.token()).access_token}`,
      host: new URL(site.sandbox.apiUrl).host,
      connection: 'keep-alive',
      'idempotency-key': 'k1',
      accept: 'text/xml, text/csv',
    });
  });
});

describe('nothing is sent', () => {
  const post = { method: 'POST', body: Buffer.alloc(10 * MIB + 1) };

  test.each([
    ['a path that climbs', '/../authenticate', {}, 400, 'invalid_path'],
    ['an encoded one', '/a/%2e%2E%2f..%2fauthenticate', {}, 400, 'invalid_path'],
    ['an account with no grant', '/x', { account: 'treasury' }, 403, 'forbidden'],
    ['an unknown account', '/x', { account: 'desk-z' }, 404, 'account_not_found'],
    ['a body over 10 MiB', '/x', post, 413, 'body_too_large'],
    [
      'a chunked one',
      '/x',
      { ...post, headers: { 'transfer-encoding': 'chunked' } },
      413,
      'body_too_large',
    ],
    [
      'a transfer coding that would be lost',
      '/x',
      { method: 'POST', body: 'x', headers: { 'transfer-encoding': 'gzip, chunked' } },
      400,
      'invalid_request',
    ],
  ])('for %s', async (_, path, options, status, code) => {
    const reply = await counting(() => call(broker, path, options));

    expect(reply).toMatchObject({ status, code, outcome: 'not-sent', arrived: 0 });
    expect(site.sandbox.records.strayUrls).toEqual([]);
  });

  test('for a body declared too large, which is refused before it comes', async () => {
    const headers = { 'content-length': 11 * MIB };
    const { outgoing, head } = startCall(broker, '/x', { method: 'POST', headers });
    outgoing.flushHeaders();

    expect((await readReply(head)).status).toBe(413);
    outgoing.destroy();
  });

  test('for TRACE', async () => {
    const reply = await counting(() => call(broker, '/x', { method: 'TRACE' }));

    expect(reply).toMatchObject({ status: 404, arrived: 0 });
  });

  test('for a caller that leaves in the middle of its body', async () => {
    const headers = { 'content-length': 100, expect: '100-continue' };
    const { outgoing } = startCall(broker, '/half', { method: 'POST', headers });
    outgoing.on('continue', () => outgoing.write('half', () => outgoing.destroy()));

    const line = await waitFor(
      () => auditedCalls(broker).find(({ path }) => path.endsWith('/half')) ?? false,
    );
    expect(line).toMatchObject({ result: 'caller_left', outcome: 'not-sent', attempts: 0 });
  });
});

describe('a 401', () => {
  test('costs 100 concurrent calls one renewal, and each POST is applied once', async () => {
    const { logins, apiCalls } = site.sandbox.records;
    const [loginsBefore, appliedBefore] = [logins.length, apiCalls.length];
    const trades = Array.from({ length: 100 }, (_, index) => `trade ${index}`);
    await revoke('desk-revoked');
    // The renewal waits until every call has met the 401.
    const renewal = site.sandbox.endpoints.token.hold();
    const refusedAll = site.sandbox.endpoints.api.requests + 100;

    const replies = Promise.all(
      trades.map((body) =>
        call(broker, '/trades', { account: 'desk-revoked', method: 'POST', body }),
      ),
    );
    await waitFor(() => site.sandbox.endpoints.api.requests === refusedAll);
    renewal.release();

    expect((await replies).map(({ status }) => status)).toEqual(trades.map(() => 200));
    expect(logins.length - loginsBefore).toBe(1);
    const applied = apiCalls.slice(appliedBefore).map(({ body }) => body.toString());
    expect(applied.sort()).toEqual(trades.sort());
  });

  test('is retried only once, and starts no loop of renewals', async () => {
    site.sandbox.endpoints.api.fail({ kind: 'status', status: 401, body: 'no rights' });
    const send = () => counting(() => call(broker, '/x', { account: 'desk-unwelcome' }));

    const [first, second] = [await send(), await send()];

    expect(first).toMatchObject({ status: 401, outcome: 'answered', arrived: 2 });
    expect(first.body.toString()).toBe('no rights');
    expect(second).toMatchObject({ code: 'renewed_too_recently', outcome: 'not-sent', arrived: 1 });
  });

  test('with no new token to be had names the failed step', async () => {
    site.sandbox.users.update(credentialsOf('desk-stale').login, { password: 'changed' });
    await revoke('desk-stale');

    const reply = await call(broker, '/x', { account: 'desk-stale' });

    expect(reply).toMatchObject({ status: 503, code: 'passport_rejected', outcome: 'not-sent' });
  });

  test('is not retried for a caller that has left', async () => {
    await revoke('desk-slow');
    const renewal = site.sandbox.endpoints.token.hold();
    const { outgoing } = startCall(broker, '/left', { account: 'desk-slow', method: 'POST' });
    outgoing.end('trade');
    await renewal.arrived;

    outgoing.destroy();
    // By the end of another round trip, the broker has seen the connection close.
    await broker.status();
    renewal.release();

    const line = await waitFor(
      () => auditedCalls(broker).find(({ path }) => path.endsWith('/left')) ?? false,
    );
    expect(line).toMatchObject({ result: 'caller_left', outcome: 'not-sent', attempts: 1 });
  });
});

describe.each(['GET', 'POST'])('%s is not retried', (method) => {
  test.each([403, 408, 429, 500, 503])('after %i', async (status) => {
    site.sandbox.endpoints.api.fail({ kind: 'status', status, retryAfterSeconds: 1, times: 1 });

    const reply = await counting(() => call(broker, '/x', { method }));

    expect(reply).toMatchObject({ status, outcome: 'answered', arrived: 1 });
    expect(reply.headers['retry-after']).toBe('1');
  });

  test('at the address of a redirect', async () => {
    const location = `${site.sandbox.apiUrl}/elsewhere`;
    site.sandbox.endpoints.api.fail({ kind: 'status', status: 307, headers: { location } });

    const reply = await counting(() => call(broker, '/x', { method }));

    expect(reply).toMatchObject({ status: 307, headers: { location }, arrived: 1 });
  });
});

describe('after a reset on a connection that was used before', () => {
  const callInto = async (resets: number, options: CallOptions) => {
    await call(broker, '/x', options);
    site.sandbox.endpoints.api.fail({ kind: 'down', times: resets });
    return counting(() => call(broker, '/x', options));
  };
  const inDoubt = { status: 502, code: 'moex_no_reply', outcome: 'unknown' };

  test.each([
    { method: 'POST' },
    { method: 'PUT' },
    { method: 'DELETE' },
    { method: 'GET', headers: { 'x-http-method-override': 'DELETE' } },
  ])('%j is not sent again', async (options) => {
    expect(await callInto(1, options)).toMatchObject({ ...inDoubt, arrived: 1 });
  });

  test('a GET is sent again, but only once', async () => {
    expect(await callInto(1, {})).toMatchObject({ status: 200, arrived: 2 });
    expect(await callInto(3, {})).toMatchObject({ ...inDoubt, arrived: 2 });
  });
});

test('a call leaves one count and one audit line, with no query or body', async () => {
  const series = 'gateway_calls_total{consumer="reader",result="2xx"}';
  const [counted, lines] = [(await broker.metric(series)) ?? 0, auditedCalls(broker).length];
  const headers = { 'x-request-id': 'trade-7' };

  await call(broker, '/trades?client=private', { method: 'POST', headers, body: 'private' });

  expect(await broker.metric(series)).toBe(counted + 1);
  expect(auditedCalls(broker).slice(lines)).toMatchObject([
    {
      consumer: 'reader',
      serial: site.identities.reader.serial,
      request_id: 'trade-7',
      account: 'desk-a',
      method: 'POST',
      path: '/v1/gateway/desk-a/trades',
      result: '2xx',
      outcome: 'answered',
      status: 200,
      attempts: 1,
      token_id: (await broker.token()).token_id,
    },
  ]);
  expect(broker.output()).not.toContain('private');
  expect(broker.log().filter(({ msg }) => msg === 'request failed')).toEqual([]);
});
