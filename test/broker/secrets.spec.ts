import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FAULT_KINDS } from '../../apps/sandbox/fault.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const ACCOUNT = '/v1/accounts/desk-a';

/** A broker, a round of calls to it, and the secrets that have shown anywhere so far. */
async function startWatchedBroker(moex = {}) {
  const site = await startSite(scratch);
  const redis = await startRedis(scratch, [
    '--user',
    'broker',
    'on',
    '>marker-redis',
    '~*',
    '&*',
    '+@all',
  ]);
  const broker = await spawnReplica(site, {
    redis: { url: redis.url.replace('//', '//broker:marker-redis@') },
    moex: { ...site.config.moex, ...moex },
    log: { level: 'debug' },
    loginBudget: { ceiling: 20, checks: 10 },
  });

  const shown: string[] = [];
  const codes = new Set<string>();
  const exercise = async () => {
    for (const request of [
      broker.admin.post(`${ACCOUNT}/renewal`),
      broker.admin.patch(ACCOUNT).send({ client_secret: 'marker-candidate' }),
      broker.admin.put(ACCOUNT).type('json').send('{"password":"marker-torn'),
      broker.admin.put(ACCOUNT).send({ 'marker-as-key': 1, password: ['marker-listed'] }),
      broker.admin.get('/v1/accounts'),
    ]) {
      const { text, headers, body } = await request;
      codes.add(body.code);
      shown.push(text, JSON.stringify(headers));
    }
    shown.push(await broker.metrics(), await (await fetch(`${broker.opsUrl}/`)).text());
  };

  const leaks = () => {
    const { login, password } = credentialsOf('desk-a');
    const { logins, tokens } = site.sandbox.records;
    const secrets = [
      'marker-',
      Buffer.from(`${login}:${password}`).toString('base64'),
      // How every CMS signature starts, after its length.
      'KoZIhvcNAQcC',
      ...logins.flatMap(({ passportToken }) => passportToken?.slice(0, 24) ?? []),
      ...tokens.map(({ token }) => token),
    ];
    const everything = [...shown, broker.output(), site.signer.output()].join('\n');
    return secrets.filter((secret) => everything.includes(secret));
  };
  return { site, redis, broker, shown, codes, exercise, leaks };
}

test('with each dependency failing in turn, no secret shows anywhere', async () => {
  const { site, redis, broker, shown, codes, exercise, leaks } = await startWatchedBroker();
  await broker.token();

  for (const endpoint of [site.sandbox.endpoints.token, site.sandbox.endpoints.passport]) {
    for (const fault of [
      ...FAULT_KINDS.filter((kind) => kind !== 'hang').map((kind) => ({ kind })),
      { kind: 'echo' as const, status: 200 },
    ]) {
      endpoint.fail(fault);
      await exercise();
    }
    endpoint.clear();
  }
  await exercise();
  // Once, so that the control request is answered as usual and the refusal is the password's.
  site.sandbox.endpoints.passport.fail({ kind: 'echo', status: 401, times: 1 });
  await exercise();
  site.sandbox.endpoints.token.fail({ kind: 'echo', status: 403 });
  await exercise();
  await site.signer.stop();
  await exercise();

  const values = Object.values(await redis.dump());
  const folder = join(site.directory, 'accounts');
  const files = readdirSync(folder, { withFileTypes: true }).filter((each) => each.isFile());
  const stored = [...values, ...files.map(({ name }) => readFileSync(join(folder, name), 'utf8'))];
  expect(Math.min(values.length, files.length)).toBeGreaterThanOrEqual(3);
  // Also decoded, so that mere Base64 would not pass for encryption.
  const runs = stored.flatMap((text) => text.match(/[\w+/-]{24,}/g) ?? []);
  shown.push(...stored, ...runs.map((run) => Buffer.from(run, 'base64').toString()));

  await redis.child.stop();
  await exercise();
  site.write('accounts/desk-a.account', 'marker-damage');
  await exercise();
  await waitFor(() => broker.output().includes('redis is unavailable'));
  await broker.child.stop('SIGTERM');

  expect(leaks()).toEqual([]);
  expect([...codes]).toEqual(
    expect.arrayContaining([
      ...['rejected', 'unavailable'].flatMap((ending) => [`passport_${ending}`, `token_${ending}`]),
      'token_malformed',
      'signer_unavailable',
      'account_damaged',
    ]),
  );
}, 120_000);

// Apart from the rest, because on a busy machine a sound step can miss so short a deadline too.
test.each(['passport', 'token'] as const)('nor when the %s step hangs', async (step) => {
  const { site, broker, exercise, leaks } = await startWatchedBroker({ timeoutSeconds: 1 });
  site.sandbox.endpoints[step].fail({ kind: 'hang' });
  await waitFor(async () => {
    await exercise();
    return broker.log().some((line) => line.step === step && /within 1 s/.test(line.error?.text));
  });
  expect(leaks()).toEqual([]);
});
