import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { BrokerClient } from '../../libs/client/index.js';
import { CLI, start } from '../support/child.js';
import { CompanyCertificate, openssl } from '../support/company-ca.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { spawnReplica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { VaultServer } from '../support/vault-server.js';
import { command } from './command-line.js';

const PASSPHRASE = 'marker-Пароль 1';
const scratch = new Scratch();
const perTest = new Scratch();
let site: Site;
let root: CompanyCertificate, holder: CompanyCertificate;
let vault: VaultServer;
let passphraseFile: string, ca: string, redisUrl: string;

/** One certificate serves every party, so that each form of it is read in every place. */
const FORMS: [string, () => Promise<{ cert: string; key?: string }>][] = [
  ['a .pfx', async () => ({ cert: await holder.pfx(PASSPHRASE) })],
  ['a .pfx from an old Windows', async () => ({ cert: await holder.pfx(PASSPHRASE, '-legacy') })],
  [
    'a .p7b, root first, and an encrypted key',
    async () => {
      const encrypt = 'pkcs8 -topk8 -in own.key -out locked.key -passout';
      await openssl(holder.directory, encrypt, `pass:${PASSPHRASE}`);
      return { cert: await holder.p7b('DER'), key: join(holder.directory, 'locked.key') };
    },
  ],
];

const launch = (name: string, config: object) => {
  const file = site.write(`own-${name}.yaml`, stringify(config, { aliasDuplicateObjects: false }));
  return start(perTest, process.execPath, [CLI, name, '--config', file]);
};

describeWith('vault')('certificate files as CAs hand them out', () => {
  beforeAll(async () => {
    site = await startSite(scratch);
    root = await CompanyCertificate.root(scratch, '/CN=Bank Root');
    const issuing = await root.intermediate('/CN=Bank Issuing');
    const extensions = ['subjectAltName=DNS:broker.test,IP:127.0.0.1'];
    holder = await issuing.issue({ subject: '/CN=broker', extensions, rsa: true });
    ca = await root.p7b('DER');
    // As PowerShell saves it.
    passphraseFile = site.write('passphrase', Buffer.from(`\uFEFF${PASSPHRASE}\r\n`, 'utf16le'));

    const tls = { cert: holder.cert, key: holder.key, ca: root.own };
    vault = await VaultServer.start(scratch, { tls });
    await vault.put('desk-a', credentialsOf('desk-a'));
    await vault.call('POST', 'sys/auth/cert', { type: 'cert' });
    const role = { certificate: root.own, token_policies: ['broker'] };
    await vault.call('POST', 'auth/cert/certs/broker', role);

    const port = String(await freePort());
    await startRedis(scratch, [
      ...['--tls-port', port, '--tls-ca-cert-file', root.files.cert],
      ...['--tls-cert-file', holder.files.cert, '--tls-key-file', holder.files.key],
    ]);
    redisUrl = `rediss://127.0.0.1:${port}`;
  }, 120_000);
  afterEach(perTest.dispose);
  afterAll(scratch.dispose);

  test.each(FORMS)(
    '%s works in every program and connection',
    async (name, form) => {
      const files = { ...(await form()), passphraseFile };
      const [server, client] = [
        { ...files, clientCa: ca },
        { ...files, ca },
      ];
      const { login, password, client_id, client_secret } = credentialsOf('desk-a');
      const user = { login, password, clientId: client_id, clientSecret: client_secret };
      const users = [{ ...user, certificate: 'desk-a.gost.crt' }];
      const sandbox = launch('sandbox', { tls: files, users });
      const usual = parse(readFileSync(join(site.directory, 'signer.yaml'), 'utf8'));
      const [, signerUrl] = await launch('signer', { ...usual, tls: server }).printed(
        /"url":"([^"]+)"/,
      );
      const [, passportUrl, tokenUrl] = await sandbox.printed(
        /passportUrl: (https\S+)\ntokenUrl: (\S+)/,
      );
      const broker = await spawnReplica(
        { ...site, scratch: perTest },
        {
          tls: server,
          moex: { passportUrl, tokenUrl, ca },
          signer: { url: signerUrl, tls: client },
          credentials: { ...vault.credentials, auth: { method: 'cert' }, tls: client },
          redis: { url: redisUrl, tls: client, keyPrefix: `${name.length}:` },
          consumers: [{ name: 'risk', identity: { dns: 'broker.test' }, accounts: ['*'] }],
        },
      );

      const consumer = new BrokerClient({ url: broker.url, account: 'desk-a', ...client });
      const { accessToken } = await consumer.getToken();
      expect(await broker.metrics()).toMatch(/dependency_up\{dependency="redis".*\} 1/);
      for (const each of ['server', 'signer-client', 'redis-client', 'vault-client']) {
        const lifetime = await broker.metric(`certificate_lifetime_seconds{certificate="${each}"}`);
        expect(lifetime).toBeCloseTo(365 * 86_400, -2);
      }

      const flags = [
        ...['--url', broker.url, '--cert', files.cert, '--ca', ca],
        ...['--passphrase-file', passphraseFile, ...(files.key ? ['--key', files.key] : [])],
      ];
      expect((await command(['token', 'desk-a', ...flags])).stdout.trim()).toBe(accessToken);

      const env = {
        ...{ MOEX_BROKER_URL: broker.url, MOEX_BROKER_CERT: files.cert, MOEX_BROKER_CA: ca },
        ...{ MOEX_BROKER_KEY: files.key, MOEX_BROKER_PASSPHRASE_FILE: passphraseFile },
      };
      const out = join(perTest.directory(), 'token');
      const agent = start(perTest, process.execPath, [CLI, 'agent', 'desk-a', '--out', out], {
        env,
      });
      await agent.printed(/token written/);
      expect(readFileSync(out, 'utf8').trim()).toBe(accessToken);
      expect(broker.output() + agent.output).not.toContain('marker-');
    },
    120_000,
  );

  test('a missing or wrong passphrase is named, by a server and by a command', async () => {
    const cert = await holder.pfx(PASSPHRASE);
    const config = site.configure({ tls: { cert, clientCa: ca } });
    expect(await command(['serve', '--config', config])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/tls.cert.*has a passphrase. Give it in passphraseFile/),
    });
    const flags = ['--cert', cert, '--passphrase-file', site.write('wrong', 'marker-wrong')];
    const url = `https://127.0.0.1:${await freePort()}`;
    expect(await command(['token', 'desk-a', '--url', url, ...flags])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('The passphrase does not open'),
    });
  });
});
