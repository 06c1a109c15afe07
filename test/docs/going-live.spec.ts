import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startSandbox } from '../../apps/sandbox/sandbox.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { RUSSIAN_ROOT } from '../../libs/tls/russian-root.js';
import { command } from '../cli/command-line.js';
import { freePortFlags } from '../cli/pasting.js';
import { standIn, standInHome } from '../fakes/signing-tool/stand-in-home.js';
import { CLI, run, start } from '../support/child.js';
import { describeWith, program } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { freePort, Scratch } from '../support/scratch.js';
import { VaultNode } from '../support/vault-node.js';
import { serviceManager } from './service-manager.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const english = readFileSync('docs/going-live.md', 'utf8');
const russian = readFileSync('docs/going-live.ru.md', 'utf8');
const blocksOf = (page: string) =>
  [...page.matchAll(/```\w*\n([^]*?)```/g)].map(([, text]) => text!.replace(/ # .*/g, ''));

const REDIS_ADMIN = 'marker-redis-admin';
const USER = {
  login: 'ivanov@example.org',
  password: 'marker-пароль',
  clientId: '4f1c',
  clientSecret: 'marker-secret',
};

async function serverCertificate(caName: string) {
  const folder = scratch.directory();
  const authority = await CertificateAuthority.create(caName);
  const { cert, key } = await authority.issue({ commonName: 'server', ip: ['127.0.0.1'] });
  const pems = { cert, key, ca: authority.cert };
  for (const [name, pem] of Object.entries(pems)) writeFileSync(join(folder, name), pem);
  return { pems, cert: join(folder, 'cert'), key: join(folder, 'key'), ca: join(folder, 'ca') };
}

/** Its plain port is for the test alone. */
async function redisOverTls(
  port: number,
  { cert, key }: { cert: string; key: string },
  ...more: string[]
) {
  return startRedis(scratch, [
    '--tls-port',
    `${port}`,
    '--tls-cert-file',
    cert,
    '--tls-key-file',
    key,
    ...more,
  ]);
}

test('both languages have the same commands, names and links', () => {
  expect(blocksOf(russian)).toEqual(blocksOf(english));
  const marksOf = (page: string) =>
    new Set(page.replace(/```[^]*?```/g, '').match(/`[^`]+`|\]\((?!going-live).*?\)/g));
  expect(marksOf(russian)).toEqual(marksOf(english));
});

test("the guide's source and fingerprint of the root are the broker's", () => {
  expect(english).toContain(`(${RUSSIAN_ROOT.url})`);
  expect(english).toContain(`\`${RUSSIAN_ROOT.sha256}\``);
});

describeWith('vault', 'redis-cli')('with real Vault and Redis', () => {
  test("the guide's commands end in a token", async () => {
    const [firm, moex] = [await serverCertificate('Firm'), await serverCertificate('MOEX')];
    const vault = await VaultNode.start(scratch, { tls: firm.pems });
    await vault.initialise();
    const redisPort = await freePort();
    const redis = await redisOverTls(redisPort, firm, '--tls-auth-clients', 'no');
    await redis.call('CONFIG', 'SET', 'requirepass', REDIS_ADMIN);
    const validata = await standInHome(scratch);
    const users = [{ ...USER, certificate: validata.identity.certificate }];
    const sandbox = await startSandbox({ tls: moex.pems, users });
    scratch.defer(() => sandbox.close());

    const folder = join(scratch.directory(), 'moex');
    const ports = await freePortFlags();
    const values = {
      FOLDER: folder,
      BROKER_HOST: 'localhost',
      SIGNER_HOST: '127.0.0.1',
      SIGNER_USER: 'trader',
      PROFILE: 'Стол A',
      PASSPORT_URL: sandbox.passportUrl,
      TOKEN_URL: sandbox.tokenUrl,
      MOEX_ROOT: moex.ca,
      VAULT_URL: vault.url,
      REDIS_URL: `rediss://127.0.0.1:${redisPort}`,
      FIRM_CA: firm.ca,
      MOEX_BROKER_URL: `https://localhost:${ports[ports.indexOf('--broker-port') + 1]}`,
    };
    // The first block has the reader's values. No other may name an address, so none is called.
    const [examples, ...steps] = blocksOf(english);
    expect(examples!.match(/\w+(?==)/g)).toEqual(Object.keys(values));
    expect(steps.join()).not.toMatch(/:\/\/|\.internal/);

    const host = serviceManager(scratch);
    host.add(
      'moex-token-broker',
      `[ "$1" != init ] || set -- "$@" ${ports.join(' ')}\nexec node "${CLI}" "$@"`,
    );
    symlinkSync(standIn('zpki1utl'), join(host.bin, 'zpki1utl'));
    mkdirSync(folder);
    writeFileSync(join(folder, 'new.password'), `${USER.password}\n`);
    const env = {
      ...values,
      PATH: [host.bin, dirname(process.execPath), process.env.PATH, dirname(program('vault'))].join(
        ':',
      ),
      HOME: scratch.directory(),
      STAND_IN_HOME: validata.directory,
      VAULT_TOKEN: vault.keys.root,
      REDISCLI_AUTH: REDIS_ADMIN,
      GUIDE: steps.join(''),
    };
    const terminal = start(scratch, 'script', ['-qec', 'sh -ec "$GUIDE"', '/dev/null'], { env });
    for (const [prompt, answer] of [
      [/Passport login: /, USER.login],
      [/Client id: /, USER.clientId],
      [/Signing key .*: /, ''],
      [/Password: /, USER.password],
      [/Password, again: /, USER.password],
      [/secret: /, USER.clientSecret],
      [/secret, again: /, USER.clientSecret],
    ] as const) {
      await terminal.printed(prompt);
      terminal.process.stdin!.write(`${answer}\r`);
    }
    const code = await terminal.exited;
    expect(`${terminal.output}exit ${code}`).toMatch(/exit 0$/);

    const [first, rotated] = sandbox.records.tokens;
    expect(terminal.output.split(/\s+/)).toContain(first!.token);
    expect(rotated).toBeDefined();
    expect(terminal.output).not.toContain('marker-');
    expect(terminal.output).toMatch(/^ok +redis /m);
    const stored = await vault.call('GET', 'secret/data/moex/desk-a');
    expect(stored.data.data).toMatchObject({ login: USER.login, signing_key: 'desk-a' });
    const asAdmin = async (...args: string[]) =>
      (await run('redis-cli', ['-p', `${redis.port}`, ...args], { env })).stdout;
    expect(await asAdmin('KEYS', '*')).toContain('token:spfi');
    // The ACL has refused the broker nothing.
    expect(await asAdmin('ACL', 'LOG')).not.toContain('moex-broker');

    expect(host.filesOf('trader')).toEqual(['signer-audit.key', 'signer.key']);
    expect(host.filesOf('moex-broker')).toEqual([
      'broker-audit.key',
      'broker.key',
      'recovery.key',
      'redis.password',
      'vault.role-id',
      'vault.secret-id',
    ]);

    const secretId = readFileSync(join(folder, 'vault.secret-id'), 'utf8');
    const again = await run('sh', ['-ec', 'sh setup-vault.sh; sh setup-redis.sh'], {
      cwd: folder,
      env,
    });
    expect(again.code).toBe(0);
    expect(readFileSync(join(folder, 'vault.secret-id'), 'utf8')).toBe(secretId);
  }, 240_000);

  test('--redis-mtls suits a Redis that asks for a certificate', async () => {
    const [firm, folder, port] = [
      await serverCertificate('Firm'),
      scratch.directory(),
      await freePort(),
    ];
    const nowhere = `https://127.0.0.1:${await freePort()}`;
    await command([
      'init',
      folder,
      '--passport-url',
      nowhere,
      '--token-url',
      nowhere,
      ...(await freePortFlags()),
      '--redis-url',
      `rediss://127.0.0.1:${port}/2`,
      '--redis-ca',
      firm.ca,
      '--redis-mtls',
      'yes',
    ]);
    await redisOverTls(port, firm, '--tls-ca-cert-file', join(folder, 'ca.crt'));
    const env = { PATH: process.env.PATH };
    expect((await run('sh', [join(folder, 'setup-redis.sh')], { env })).code).toBe(0);
    const { stdout } = await command(['doctor', '--config', join(folder, 'broker.yaml')]);
    expect(stdout).toMatch(/^ok +redis /m);
    expect(stdout).not.toMatch(/^FAIL +redis /m);
  });
});
