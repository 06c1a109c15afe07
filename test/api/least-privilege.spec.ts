import { readFileSync } from 'node:fs';
import { CLI, run } from '../support/child.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { CONSUMERS, credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { auditedCalls, call, readReply, startCall, type CallOptions } from './raw-call.js';

const scratch = new Scratch();
let site: Site;
let broker: Awaited<ReturnType<typeof spawnReplica>>;

/** All of these match the one certificate that the tests call with. */
const consumer = (name: string, accounts: string[], can: string[], more = {}) => ({
  ...{ name, identity: { dns: 'reader.test' }, accounts, can },
  ...more,
});
const RULES = ['GET /reports/*', 'POST /reports/*/copies'];
const settings = (calls: string[] | null = RULES) => ({
  limits: { upstreamBurst: 1000 },
  consumers: [
    consumer('reporting', ['desk-*'], ['call'], { calls }),
    consumer('limits', ['desk-a'], ['call'], { calls: 'GET /limits' }),
    consumer('trading', ['desk-b'], ['call']),
    consumer('no-calls', ['desk-a'], ['inspect']),
    consumer('rotation-a', ['desk-*'], ['rotate'], { signingKeys: ['desk-a', 'spare-*'] }),
    consumer('rotation-b', ['desk-b'], ['rotate'], { signingKeys: ['desk-b'] }),
    consumer('rotation-fx', ['fx-*'], ['rotate']),
    CONSUMERS[1],
  ],
});

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'desk-b', 'desk-c'] });
  broker = await spawnReplica(site, settings());
  for (const id of ['desk-a', 'desk-b', 'desk-c']) await broker.reaches('healthy', id);
});
afterAll(scratch.dispose);

const FORBIDDEN = { status: 403, code: 'call_forbidden', outcome: 'not-sent' };
const lastLineBecomes = (expected: object) =>
  waitFor(() => expect(auditedCalls(broker).at(-1)).toMatchObject(expected));

async function expectForbidden(path: string, options?: CallOptions) {
  const before = site.sandbox.endpoints.api.requests;
  expect(await call(broker, path, options)).toMatchObject(FORBIDDEN);
  expect(site.sandbox.endpoints.api.requests).toBe(before);
}

describe('calls', () => {
  test.each([
    ['GET', '/reports/2026/7?method=fifo&up=../..', 'desk-a', 'reporting'],
    ['GET', '/reports/%D0%AF%201.csv', 'desk-a', 'reporting'],
    ['POST', '/reports/7/copies', 'desk-a', 'reporting'],
    ['GET', '/limits', 'desk-a', 'limits'],
    ['POST', '/trades;v=1', 'desk-b', 'trading'],
  ])('%s %s on %s passes unchanged, as "%s"', async (method, path, account, name) => {
    const headers = { 'x-payment-method': 'net' };
    const body = 'payment_method=net';
    expect((await call(broker, path, { method, account, headers, body })).status).toBe(200);

    expect(site.sandbox.records.apiCalls.at(-1)).toMatchObject({ method, url: `/spfi${path}` });
    await lastLineBecomes({ consumer: name, account, method, result: '2xx' });
  });

  test('any other call is refused, audited and counted', async () => {
    await expectForbidden('/trades', { method: 'POST', body: 'x' });

    const path = '/v1/gateway/desk-a/trades';
    const line = { consumer: 'reporting', method: 'POST', path, outcome: 'not-sent' };
    await lastLineBecomes({ ...line, result: 'call_forbidden', attempts: 0 });
    expect(await broker.metrics()).toContain('{consumer="reporting",result="call_forbidden"} 1');
  });

  test("another consumer's rule holds on that consumer's accounts alone", () =>
    expectForbidden('/limits', { account: 'desk-c' }));

  test('another method on an allowed path is refused', () =>
    expectForbidden('/reports/7', { method: 'DELETE' }));

  test.each([
    ...['', '/reports', '/reports/', '/reports-all/7', '/Reports/7', '/trades?/reports/7'],
    ...['/reports/../trades', '/reports/%2e%2e/trades', '/reports/..;/trades', '/reports/.'],
    ...['/reports//', '//reports/7', '/reports/;', '/reports/a%2Fb', '/reports/a\\b'],
    ...['/%72eports/7', '/reports/%252e', '/reports/%20', '/reports/a%EF%BC%8Fb', '/reports/7#'],
    ...['/reports/7?_method=DELETE', '/reports/7?a=1;%5FMethod=PUT', '/reports/7?.method[]=PUT'],
    '/reports/7?X-HTTP-Method-Override=DELETE',
  ])('GET %j is refused', (path) => expectForbidden(path));

  test.each([
    ...['X-HTTP-Method-Override', 'X-HTTP-Method', 'X-Method-Override', 'x_http_method_override'],
    ...['X-Original-Method', 'X_Original_URL'],
  ])('the header %s is refused', (name) =>
    expectForbidden('/reports/7', { headers: { [name]: 'DELETE' } }),
  );

  test.each([
    'a=1&_method=DELETE',
    '%5F%6Dethod=DELETE',
    '{"_method": "DELETE"}',
    '{"\\u005fmeth\\u006Fd"\n\n         : "DELETE"}',
    '--b\r\nContent-Disposition: form-data; name="_method"\r\n\r\nDELETE\r\n--b--',
  ])('the body %j is refused', (body) =>
    expectForbidden('/reports/7/copies', { method: 'POST', body }),
  );

  test('a compressed body is refused, since it could hide such a field', () =>
    expectForbidden('/reports/7/copies', {
      method: 'POST',
      body: 'x',
      headers: { 'content-encoding': 'gzip' },
    }));

  test('a reload applies to open connections, and to a call whose body is still coming', async () => {
    const headers = { 'content-length': 2 };
    const { outgoing, head } = startCall(broker, '/reports/7/copies', { method: 'POST', headers });
    outgoing.write('a');
    await expectForbidden('/positions');

    broker.reconfigure(settings(['GET /positions']));
    broker.child.signal('SIGHUP');
    await waitFor(async () => (await call(broker, '/positions')).status === 200);
    outgoing.end('b');

    expect(await readReply(head)).toMatchObject(FORBIDDEN);
    await expectForbidden('/reports/7');
  });

  test.each([[['GET positions']], [null]])('a reload with %j keeps the rules', async (calls) => {
    const complaints = () => broker.output().split('consumers[0].calls').length;
    const before = complaints();
    broker.reconfigure(settings(calls));
    broker.child.signal('SIGHUP');
    await waitFor(() => complaints() > before);

    expect((await call(broker, '/positions')).status).toBe(200);
    await expectForbidden('/reports/7');
  });

  test('an empty list allows nothing', async () => {
    broker.reconfigure(settings([]));
    broker.child.signal('SIGHUP');
    await waitFor(async () => (await call(broker, '/positions')).status === 403);
    await expectForbidden('/reports/7');
  });
});

describe('signingKeys', () => {
  const send = (method: 'put' | 'patch', target: string, body: object) =>
    broker.reader[method](`/v1/accounts/${target}`).send(body);

  test.each([
    ['put', 'desk-a', credentialsOf('desk-b')],
    ['put', 'desk-new?verify=false', credentialsOf('desk-b')],
    ['patch', 'desk-a', { signing_key: 'desk-b' }],
    ['patch', 'desk-a?verify=false', { signing_key: 'Desk-A' }],
  ] as const)('%s %s with another key changes nothing', async (method, target, body) => {
    const id = target.split('?')[0]!;
    const before = [await site.store.read(id), site.sandbox.endpoints.passport.requests];

    const reply = await send(method, target, body).expect(403);

    expect(reply.body.code).toBe('signing_key_forbidden');
    expect([await site.store.read(id), site.sandbox.endpoints.passport.requests]).toEqual(before);
    const line = { event: `account_${method}`, account: id, outcome: 'signing_key_forbidden' };
    await waitFor(() => expect(broker.audit()).toContainEqual(expect.objectContaining(line)));
  });

  test.each([
    ['a listed key', 'put', 'desk-a', credentialsOf('desk-a'), 200],
    ["a second consumer's key", 'patch', 'desk-b', { signing_key: 'desk-b' }, 200],
    ['no key', 'patch', 'desk-c', { password: credentialsOf('desk-c').password }, 200],
    ['a key under a wildcard', 'patch', 'desk-c?verify=false', { signing_key: 'spare-1' }, 200],
    ['any key, with no list', 'put', 'fx-a?verify=false', credentialsOf('desk-b'), 201],
    ['a key in a list', 'patch', 'desk-a?verify=false', { signing_key: ['desk-b'] }, 400],
  ] as const)('%s: %s %s', async (_, method, target, body, status) => {
    await send(method, target, body).expect(status);
  });

  test('reloaded as an empty list, it allows a new password and no key', async () => {
    const job = consumer('passwords', ['desk-a'], ['rotate'], { signingKeys: [] });
    broker.reconfigure({ consumers: [job] });
    broker.child.signal('SIGHUP');
    await waitFor(() =>
      send('patch', 'desk-a?verify=false', { signing_key: 'desk-a' }).expect(403),
    );

    await send('patch', 'desk-a?verify=false', { password: 'new' }).expect(200);
  });
});

describe('the configuration', () => {
  const command = (name: string, consumers: object[], ...flags: string[]) =>
    run(process.execPath, [CLI, name, '--config', site.configure({ consumers }), ...flags]);

  test('with a mistaken rule does not start', async () => {
    const calls = ['GET /reports/*', 'get /limits'];
    const { code, stderr } = await command('serve', [consumer('a', ['*'], ['call'], { calls })]);

    expect(code).toBe(2);
    expect(stderr).toContain('consumers[0].calls[1]: must start with one HTTP method');
  });

  test.each([
    ['calls', '# GET /reports/*'],
    ['calls', '~'],
    ['signingKeys', ''],
    ['signingKeys', 'null'],
  ])('with "%s: %s" does not start', async (limit, value) => {
    const consumers = [consumer('a', ['*'], ['call', 'rotate'], { [limit]: 'VALUE' })];
    const yaml = readFileSync(site.configure({ consumers }), 'utf8').replace('VALUE', value);
    const args = [CLI, 'serve', '--config', site.write('blank.yaml', yaml)];
    const { code, stderr } = await run(process.execPath, args);

    expect(code).toBe(2);
    expect(stderr).toContain(`consumers[0].${limit}: has no value. Write [] to allow none`);
  });

  test('gets a warning from doctor for each limit that can be escaped', async () => {
    const calls = RULES;
    const consumers = [
      consumer('both', ['fx-a*'], ['call', 'read'], { calls }),
      consumer('split', ['desk-a'], ['call'], { calls }),
      consumer('wide', ['desk-*'], ['read', 'call']),
      consumer('idle', ['fx-b*'], ['inspect'], { signingKeys: ['desk-a'] }),
      consumer('sound', ['fx-c*'], ['call', 'rotate'], { calls, signingKeys: ['desk-a'] }),
    ];
    const { stdout } = await command('doctor', consumers, '--json', '--account', 'desk-a');

    const warnings = JSON.parse(stdout)
      .findings.filter(({ step, status }: any) => step === 'consumers' && status === 'warn')
      .map(({ code, detail }: any) => `${code} ${detail.match(/"\w+"/g).join(' ')}`);
    expect(warnings).toEqual([
      'calls_with_read "both"',
      'calls_with_read "split" "wide"',
      'limit_without_effect "split" "wide"',
      'limit_without_effect "idle"',
    ]);
  });
});
