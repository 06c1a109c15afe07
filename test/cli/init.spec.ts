import { X509Certificate } from 'node:crypto';
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { parse } from 'yaml';
import { freePorts } from '../../apps/cli/init/ports.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { RUSSIAN_ROOT } from '../../libs/tls/russian-root.js';
import { CLI, run, start } from '../support/child.js';
import { onLoopback } from '../support/loopback.js';
import { describeWith, program } from '../support/programs.js';
import { freePort, Scratch } from '../support/scratch.js';
import { documentedPolicy } from '../support/vault-policy.js';
import { waitFor } from '../support/wait-for.js';
import { command } from './command-line.js';
import { commandsIn, freePortFlags, paste } from './pasting.js';

const scratch = new Scratch();
afterAll(scratch.dispose);

const OK = { code: 0, stderr: '' };

async function init(flags: string[], name = 'moex') {
  const folder = join(scratch.directory(), name);
  const result = await command(['init', folder, ...flags]);
  const path = (file: string) => join(folder, file);
  return { ...result, folder, path, read: (file: string) => readFileSync(path(file), 'utf8') };
}

describe('init --sandbox', () => {
  let made: Awaited<ReturnType<typeof init>>;
  beforeAll(async () => {
    made = await init(['--sandbox', ...(await freePortFlags())], "брокер it's: 5% $HOME");
    expect(made).toMatchObject(OK);
  });

  test('prints commands that end in a token, and an issued certificate reads one too', async () => {
    const { folder, path, read, stdout } = made;
    expect(commandsIn(stdout)).toHaveLength(4);
    expect(await paste(scratch, stdout, { cwd: '/' })).toEqual({
      ...OK,
      stdout: expect.stringMatching(/^\S{16,}\n$/),
    });

    const issued = await command(['issue', folder, 'reports', '--accounts', '*-b']);
    appendFileSync(path('broker.yaml'), issued.stdout);
    const url = `https://localhost:${parse(read('broker.yaml')).listen.port}`;
    const as = [
      '--url',
      url,
      '--ca',
      path('ca.crt'),
      '--cert',
      path('reports.crt'),
      '--key',
      path('reports.key'),
    ];
    await waitFor(async () => (await command(['token', 'desk-b', ...as])).code === 0, 60_000);
    expect((await command(['token', 'desk-a', '--wait', '600', ...as])).code).toBe(4);
    // A consumer must not be able to pose as a server.
    expect(new X509Certificate(read('reports.crt')).keyUsage).toEqual(['1.3.6.1.5.5.7.3.2']);
  });

  test('keeps every secret at mode 0600, and out of the other files', () => {
    const { folder, path, read } = made;
    const names = readdirSync(folder).filter((name) => statSync(path(name)).isFile());
    const secrets = names.filter((name) => /\.(key|password|client-secret)$/.test(name));
    expect(secrets).toEqual(expect.arrayContaining(['ca.key', 'store.key', 'desk-a.gost.key']));
    const rest =
      names
        .filter((name) => !secrets.includes(name))
        .map(read)
        .join() + made.stdout;
    for (const name of secrets) {
      expect([name, statSync(path(name)).mode & 0o777]).toEqual([name, 0o600]);
      expect(rest).not.toContain(read(name).trim());
    }
  });

  describeWith('systemd-analyze')('its units', () => {
    test("pass systemd's verification, and count as hardened", async () => {
      const live = await init(['--redis-url', 'redis://127.0.0.1']);
      const units = [made, live].flatMap(({ folder, path }) =>
        readdirSync(folder)
          .filter((name) => name.endsWith('.service'))
          .map(path),
      );
      expect(units).toHaveLength(5);
      const analyze = (...args: string[]) => run(program('systemd-analyze'), args);
      for (const unit of units) {
        // A copy, since systemd takes the colon in this folder's name for a separator.
        const copy = join(scratch.directory(), basename(unit));
        writeFileSync(copy, readFileSync(unit));
        expect(await analyze('verify', copy)).toEqual({ ...OK, stdout: '' });
        expect((await analyze('security', '--offline=true', '--threshold=30', copy)).code).toBe(0);
      }
    });
  });

  test('takes a free port where the usual one is in use', async () => {
    const taken = Number((await onLoopback(scratch, createServer())).split(':')[1]);
    const free = await freePort();
    const ports = await freePorts({
      broker: taken,
      signer: free,
      sandbox: free,
      brokerOps: 0,
      signerOps: 0,
    });
    expect(ports.signer).toBe(free);
    expect(new Set([taken, ...Object.values(ports)]).size).toBe(6);
  });
});

test('init overwrites nothing, and writes nothing if it would have to', async () => {
  for (const name of ['broker.yaml', 'operator.key', 'accounts']) {
    const folder = scratch.directory();
    symlinkSync(join(folder, 'nowhere'), join(folder, name));
    expect(await command(['init', folder, '--sandbox'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`already has ${name}.`),
    });
    expect(readdirSync(folder)).toEqual([name]);
  }
});

test.each([
  ['--broker-host https://broker:8443', /--broker-host: .*no scheme or port/],
  ['--token-url http://moex.example/token', /moex.tokenUrl: would carry secrets in the clear/],
  ['--redis-url redis://:marker-1@redis', /--redis-url: .*no user or password/],
  ['--store vault', /--vault-url: Give Vault's address/],
  ['--store file --vault-url https://vault', /--vault-url needs --store vault/],
  ['--vault-url https://vault --vault-path a"b', /credentials.path: must be/],
  ['--moex-ca package.json', /--moex-ca: package.json/],
  ['--sandbox --tls csr', /cannot be used with/],
])('init %s is refused before anything is written', async (flags, message) => {
  const { code, stderr, folder } = await init(flags.split(' '));
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(existsSync(folder)).toBe(false);
});

test("init says where to get MOEX's root, and refuses one that only has its name", async () => {
  expect((await init([])).stdout).toContain(RUSSIAN_ROOT.sha256);
  const file = join(scratch.directory(), 'root.crt');
  writeFileSync(file, (await CertificateAuthority.create(RUSSIAN_ROOT.name)).cert);
  const { code, stderr, folder } = await init(['--moex-ca', file]);
  expect([code, stderr]).toEqual([2, expect.stringContaining('unknown fingerprint')]);
  expect(existsSync(folder)).toBe(false);
});

test('in a terminal, init asks what the flags left open, and again after a wrong answer', async () => {
  const folder = scratch.directory();
  const line = `"${process.execPath}" "${CLI}" init "${folder}" --signer-host 10.0.0.2`;
  const terminal = start(scratch, 'script', ['-qec', line, '/dev/null']);
  await terminal.printed(/host name/);
  const answers = [
    'no host!',
    'Broker.internal',
    '',
    '',
    '',
    '',
    '007',
    '',
    "Стол #1: 'A'",
    '',
    '',
    '',
  ];
  terminal.process.stdin!.write(answers.map((each) => `${each}\r`).join(''));
  expect(await terminal.exited).toBe(0);
  expect(terminal.output).not.toContain("signer's host name");

  const read = (name: string) => parse(readFileSync(join(folder, name), 'utf8'));
  expect(read('broker.yaml').signer.url).toBe('https://10.0.0.2:8444');
  expect(read('signer.yaml')).toMatchObject({
    keys: { '007': { backend: 'validata', profile: "Стол #1: 'A'" } },
    clients: [{ identity: { dns: 'broker.internal' }, keys: ['007'] }],
  });
  for (const name of ['broker.yaml', 'signer.yaml'])
    expect(await command(['check', '--config', join(folder, name)])).toMatchObject(OK);
});

test("signing requests, once OpenSSL has signed them as a firm's CA, pass the check", async () => {
  const { folder, path, read } = await init([
    '--tls',
    'csr',
    '--broker-host',
    'b.internal,10.0.0.1',
  ]);
  expect((await command(['issue', folder, 'risk', '--accounts', 'desk-a'])).code).toBe(0);
  expect(readdirSync(folder).filter((name) => /^ca\.|\.crt$/.test(name))).toEqual([]);

  const signed = await paste(
    scratch,
    `openssl req -x509 -newkey ec -pkeyopt group:P-256 -nodes -subj /CN=Firm -keyout ../firm.key -out ca.crt
    for name in broker signer operator risk; do
      openssl x509 -req -in $name.csr -CA ca.crt -CAkey ../firm.key -copy_extensions copy -out $name.crt
    done`,
    { cwd: folder },
  );
  expect(signed.code).toBe(0);
  expect(new X509Certificate(read('broker.crt'))).toMatchObject({
    subjectAltName: 'DNS:b.internal, IP Address:10.0.0.1',
    keyUsage: ['1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'],
  });
  for (const name of ['broker.yaml', 'signer.yaml'])
    expect(await command(['check', '--config', path(name)])).toMatchObject(OK);
});

test("the Vault policy and the Redis ACL are the manual's", async () => {
  const { read } = await init(['--vault-url', 'https://vault', '--redis-url', 'redis://redis']);
  const rulesOf = (policy: string) =>
    policy.match(/path [^}]+}/g)!.map((each) => each.replace(/\s/g, ''));
  expect(rulesOf(read('vault-policy.hcl'))).toEqual(
    expect.arrayContaining(rulesOf(documentedPolicy('Read-write'))),
  );
  expect(readFileSync('docs/fleet.md', 'utf8')).toContain(
    read('redis.acl').replace(/#\w{64}/, '>PASSWORD'),
  );
});

test('issue puts limits on calls and signing keys into the grant', async () => {
  const { folder } = await init([]);
  const grantOf = async (...args: string[]) =>
    parse((await command(['issue', folder, ...args, '--accounts', 'desk-a'])).stdout)[0];
  expect(
    await grantOf('reports', '--calls', 'GET /reports/*', '--calls', 'POST /a,b'),
  ).toMatchObject({
    can: ['call'],
    calls: ['GET /reports/*', 'POST /a,b'],
  });
  expect(await grantOf('job', '--can', 'rotate', '--signing-keys', 'a,*-b')).toMatchObject({
    can: ['rotate'],
    signingKeys: ['a', '*-b'],
  });
});

test("issue renews a server's certificate beside the old one, and refuses what it cannot do", async () => {
  const { folder, path, read } = await init([]);
  const issue = (args: string) => command(['issue', folder, ...args.split(' ')]);
  expect(await issue(`signer --host s.internal --days 30 --out ${path('new')}`)).toMatchObject({
    code: 0,
    stdout: '',
  });
  const renewed = new X509Certificate(read('new/signer.crt'));
  expect(renewed.verify(new X509Certificate(read('ca.crt')).publicKey)).toBe(true);
  expect(Math.round((Date.parse(renewed.validTo) - Date.now()) / 86_400_000)).toBe(30);

  for (const [args, message] of Object.entries({
    'operator --accounts a': 'already has operator.crt',
    '../risk --accounts a': 'A name is',
    'risk --accounts a --can write': 'can: must be one of',
    'risk --accounts a --calls /reports': 'calls[0]: ',
    'risk --accounts a --signing-keys a': 'needs "rotate"',
    risk: 'Give --accounts',
  })) {
    expect(await issue(args)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  }
});
