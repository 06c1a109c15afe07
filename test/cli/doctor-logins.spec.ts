import { useSoftHsm } from '../credentials/stores.js';
import { FakeDss } from '../fakes/dss/fake-dss.js';
import { startRedis } from '../support/redis.js';
import { startReplica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { credentialsOf } from '../support/site.js';
import { describeWith } from '../support/programs.js';
import { VaultServer } from '../support/vault-server.js';
import { startDoctorSetup, errors, type DoctorSetup } from './doctor-setup.js';
import { command, loginsOf } from './command-line.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const withRedis = async () => ({ redis: { url: (await startRedis(scratch)).url } });
const withOpsPort = async () => ({ ops: { port: await freePort() } });
const FLEETS = [
  ['Redis', withRedis],
  ['no Redis', withOpsPort],
] as const;

const expirePassword = (setup: DoctorSetup) =>
  setup.sandbox.users.update(credentialsOf('desk-a').login, { password: 'marker-newer' });

describe.each(FLEETS)('with %s', (_, fleet) => {
  test('a loop of doctors, and a broker after them, try a wrong password once', async () => {
    const setup = await startDoctorSetup(scratch);
    // Even a retry that is due is left to the broker.
    const config = await fleet();
    const impatient = { ...config, loginBudget: { firstRetrySeconds: 0.1 } };
    expirePassword(setup);

    await Promise.all([1, 2, 3, 4, 5, 6].map(() => setup.doctor(impatient)));
    for (let run = 0; run < 6; run++) {
      expect(errors(await setup.doctor(impatient))[0]).toBe('fail passport account_blocked');
    }
    await (await startReplica(setup, config)).reaches('blocked');
    expect(loginsOf(setup, 'desk-a')).toBe(1);
  });

  test('an account that a broker has blocked gets no login, and its signer is still checked', async () => {
    const setup = await startDoctorSetup(scratch);
    const config = await fleet();
    expirePassword(setup);
    await (await startReplica(setup, config)).reaches('blocked');

    const findings = await setup.doctor(config);
    expect(errors(findings)).toEqual(['fail passport account_blocked', 'skip token earlier_step']);
    expect(findings).toContainEqual(expect.objectContaining({ step: 'signature', status: 'ok' }));
    expect(loginsOf(setup, 'desk-a')).toBe(1);
  });

  test('a token in use is cancelled only on request, even through another account', async () => {
    const setup = await startDoctorSetup(scratch, { sandbox: { newTokenCancelsOld: true } });
    const config = await fleet();
    const broker = await startReplica(setup, config);
    await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
    const { access_token: token } = await broker.token();
    await setup.store.write('twin', credentialsOf('desk-a'), 0);

    expect(errors(await setup.doctor(config))).toEqual(Array(2).fill('skip token token_in_use'));
    expect(await setup.apiStatus(token)).toBe(200);

    const forced = await setup.doctor(config, { account: 'desk-a', newToken: true });
    expect(errors(forced)).toEqual(['warn token token_maybe_cancelled']);
    expect(await setup.apiStatus(token)).toBe(401);
  });
});

test('accounts that share a login share one attempt, right or wrong', async () => {
  const setup = await startDoctorSetup(scratch);
  const account: any = credentialsOf('desk-a');
  await setup.store.write('desk-b', account, 0);
  await setup.store.write('desk-c', { ...account, password: 'marker-older' }, 0);

  expect(errors(await setup.doctor())[0]).toBe('fail passport passwords_differ');
  expect(setup.sandbox.records.tokens).toHaveLength(2);
  expect(loginsOf(setup, 'desk-a')).toBe(1);

  expirePassword(setup);
  expect(errors(await setup.doctor())).toContain('skip passport login_shared');
  expect(loginsOf(setup, 'desk-a')).toBe(2);
});

test('many wrong passwords for one login stop at the ceiling', async () => {
  const setup = await startDoctorSetup(scratch, { accounts: [], spares: ['desk-a'] });
  for (let index = 0; index < 6; index++) {
    const account: any = { ...credentialsOf('desk-a'), password: `marker-${index}` };
    await setup.store.write(`copy-${index}`, account, 0);
  }
  for (let run = 0; run < 6; run++) await setup.doctor();
  expect(errors(await setup.doctor())).toContain('fail passport login_budget_spent');
  expect(loginsOf(setup, 'desk-a')).toBe(4);
  expect(setup.sandbox.users.locked()).toEqual([]);
});

describeWith('vault')('on Vault', () => {
  test('with a read-only store, Redis counts the refusal, and without Redis there is no login', async () => {
    const vault = await VaultServer.start(scratch);
    const setup = await startDoctorSetup(scratch, { credentials: vault.credentials });
    const redis = await startRedis(scratch);
    const config = { redis: { url: redis.url } };
    await setup.doctor(config);
    await vault.makeReadOnly();
    expirePassword(setup);

    expect(errors(await setup.doctor())[0]).toBe('warn passport login_uncounted');
    expect(errors(await setup.doctor(config))[0]).toBe('fail passport passport_rejected');
    expect(errors(await setup.doctor(config))[0]).toBe('fail passport account_blocked');
    await redis.child.stop();
    expect(errors(await setup.doctor(config))[1]).toBe('warn passport login_uncounted');
    expect(loginsOf(setup, 'desk-a')).toBe(2);
  });
});

test('the built command gets a token through an HSM store and DSS', async () => {
  const hsm = await useSoftHsm(scratch);
  const setup = await startDoctorSetup(scratch, { credentials: hsm.credentials });
  const { section: signer } = await FakeDss.start(scratch, setup.gost);
  const { code, stdout } = await command(['doctor', '-c', setup.configure({ signer })], hsm.env);
  expect(stdout).toMatch(/Failed: 0\. Warnings: 0\. Not checked: 0\.\n$/);
  expect([code, setup.sandbox.records.tokens.length]).toEqual([0, 1]);
});

test('the built command prints a line a step, or JSON, and exits 1 on a failure', async () => {
  const setup = await startDoctorSetup(scratch);
  const doctor = ['doctor', '--config', setup.configure(await withRedis())];

  const sound = await command(doctor);
  expect(sound.code).toBe(0);
  expect(sound.stdout).toMatch(/^ok {4}token +desk-a: MOEX issues a token for spfi/m);
  expect(sound.stdout).toMatch(/Failed: 0\. Warnings: 0\. Not checked: 0\.\n$/);

  const { code, stdout } = await command([...doctor, '--account', 'desk-z', '--json']);
  const { ok, findings } = JSON.parse(stdout);
  expect([code, ok]).toEqual([1, false]);
  expect(errors(findings)).toEqual([
    'fail store account_not_found',
    'skip passport no_account',
    'skip signer no_account',
    'skip token no_account',
  ]);
  expect(stdout).toContain('Did you mean \\"desk-a\\"?');
});
