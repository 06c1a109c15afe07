import { once } from 'node:events';
import { readFileSync, renameSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { CLI, run, start } from '../support/child.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const shared = new Scratch();
const scratch = new Scratch();
let site: Site;
beforeAll(async () => void (site = { ...(await startSite(shared)), scratch }));
afterEach(scratch.dispose);
afterAll(shared.dispose);

const PATIENT = { limits: { waitSeconds: 60, headerSeconds: 60, requestSeconds: 60 } };
const portOf = (url: string) => Number(new URL(url).port);

describe('start-up', () => {
  const serve = (file: string, env = {}) =>
    run(process.execPath, [CLI, 'serve', '--config', file], { env: { ...process.env, ...env } });

  test('lists every mistake by its setting, with no value and no stack trace', async () => {
    const file = site.configure({
      listen: { prot: 1 },
      tls: { cert: 'gone.crt', key: site.identities.broker.key, clientCa: 'broker.key' },
      moex: { passportUrl: 'marker' },
      consumers: [{ name: 'a', identity: {}, accounts: ['*'], can: ['write'] }],
    });
    const { code, stdout, stderr } = await serve(file, { MOEX_BROKER__LOG__LEVLE: 'debug' });

    expect([code, stdout]).toEqual([2, '']);
    expect(
      stderr
        .trim()
        .split('\n')
        .map((line) => line.split(':')[0]),
    ).toEqual([
      `${file} has 9 mistakes`,
      ...['MOEX_BROKER__LOG__LEVLE', 'listen.prot', 'tls.key', 'tls.clientCa', 'tls.cert']
        .concat('moex.tokenUrl', 'moex.passportUrl', 'consumers[0].identity', 'consumers[0].can')
        .map((setting) => `  - ${setting}`),
    ]);
    expect(stderr).not.toMatch(/marker|BEGIN/);
  });

  test.each<[string, () => string]>([
    ['does not exist', () => join(site.directory, 'gone.yaml')],
    ['line 1, column 15', () => site.write('a.yaml', 'redis: { url: a: marker }')],

    ['audit.file: cannot write', () => site.configure({ audit: { file: 'gone/audit.log' } })],
    [
      'another program has that port',
      () => site.configure({ listen: { port: portOf(site.signer.url) } }),
    ],
  ])('stops with one line that says "%s", and spends no login', async (message, file) => {
    const logins = site.sandbox.endpoints.passport.requests;
    const { code, stderr } = await serve(file());
    expect([code, ...stderr.trim().split('\n')]).toEqual([2, expect.stringContaining(message)]);
    expect([stderr.includes('marker'), site.sandbox.endpoints.passport.requests]).toEqual([
      false,
      logins,
    ]);
  });

  test('survives SIGHUP', async () => {
    // The broker waits on a pipe for its configuration, which holds it in mid-start.
    const pipe = join(site.directory, 'piped.yaml');
    expect(await run('mkfifo', [pipe])).toMatchObject({ code: 0 });
    const child = start(scratch, process.execPath, [CLI, 'serve', '--config', pipe]);
    const writer = await open(pipe, 'w');
    child.signal('SIGHUP');
    renameSync(site.configure(), pipe);
    await writer.writeFile(readFileSync(pipe)).finally(() => writer.close());
    await child.printed(/"msg":"listening"/);
    expect(await child.stop('SIGINT')).toBe(0);
  });
});

describe('SIGTERM', () => {
  test('ends readiness and new connections, and lets a request in flight finish', async () => {
    const hold = site.sandbox.endpoints.token.hold();
    const broker = await spawnReplica(site, PATIENT);
    await broker.admin.get('/v1/accounts').expect(200);
    const reading = broker.token();
    await waitFor(async () => (await broker.metric('waiting_readers')) === 1);

    broker.child.signal('SIGTERM');
    await waitFor(async () => (await fetch(`${broker.opsUrl}/readyz`)).status === 503);
    await expect(once(connect(portOf(broker.url), '127.0.0.1'), 'connect')).rejects.toThrow(
      'ECONNREFUSED',
    );
    broker.child.signal('SIGTERM');
    broker.child.signal('SIGHUP');
    hold.release();

    expect(await site.apiStatus((await reading).access_token)).toBe(200);
    expect(await broker.child.exited).toBe(0);
  });

  test('cuts a silent client and a hung renewal in time, and releases the leases', async () => {
    const redis = await startRedis(scratch);
    const leases = async () =>
      Object.keys(await redis.dump()).filter((key) => key.includes('lease'));
    const hold = site.sandbox.endpoints.passport.hold();
    const broker = await spawnReplica(site, {
      ...PATIENT,
      redis: { url: redis.url },
      moex: { ...site.config.moex, timeoutSeconds: 60 },
      renewal: { leaseSeconds: 30 },
    });
    await hold.arrived;
    const silent = connect(portOf(broker.url), '127.0.0.1').on('error', () => undefined);
    await once(silent, 'connect');
    await broker.admin.get('/v1/accounts').expect(200);
    expect(await leases()).toHaveLength(2);

    // A shutdown that runs out of its 9 seconds ends with 1.
    expect(await broker.child.stop('SIGTERM')).toBe(0);
    expect(await leases()).toEqual([]);
    hold.release();
  });
});
