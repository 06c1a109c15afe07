import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { HttpClient } from '#libs/http-client/http-client.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { CLI, run, start } from '../../test/support/child.js';
import { newSandboxUser, SandboxClient } from '../../test/support/sandbox-client.js';
import { Scratch } from '../../test/support/scratch.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

async function configure(certificates: string[]) {
  const folder = scratch.directory();
  const user = await newSandboxUser('стол/1@example.org');
  const ca = await CertificateAuthority.create('CA');
  const { cert, key } = await ca.issue({ commonName: 'sandbox', ip: ['127.0.0.1'] });
  const { login, clientId, clientSecret } = user;
  const files = {
    'ca.crt': ca.cert,
    'tls.crt': cert,
    'tls.key': key,
    'user.crt': Buffer.from(`\uFEFF${user.certificate.replaceAll('\n', '\r\n')}`, 'utf16le'),
    password: `${user.password}\n`,
    'sandbox.yaml': stringify({
      tls: { cert: 'tls.crt', key: 'tls.key' },
      users: certificates.map((certificate) => ({
        login,
        passwordFile: 'password',
        clientId,
        clientSecret,
        certificate,
      })),
    }),
  };
  for (const [name, data] of Object.entries(files)) writeFileSync(join(folder, name), data);
  const args = [CLI, 'sandbox', '--config', join(folder, 'sandbox.yaml')];
  return { args, user, http: new HttpClient({ ca: join(folder, 'ca.crt') }) };
}

async function launch() {
  const { args, user, http } = await configure(['user.crt']);
  const env = { ...process.env, MOEX_SANDBOX__LIFETIME_SECONDS: '90' };
  const child = start(scratch, process.execPath, args, { env });
  await child.printed(/controlUrl: https:.*\n/);
  const sandboxClient = new SandboxClient(http, parse(child.stdout), user);
  return { child, sandboxClient, userPath: `/users/${encodeURIComponent(user.login)}` };
}

it('serves tokens over HTTPS, obeys its controls, and stops on SIGTERM', async () => {
  const { child, sandboxClient, userPath } = await launch();
  const token = await sandboxClient.token();
  expect((await sandboxClient.call(token)).status).toBe(200);
  expect((await sandboxClient.control('POST', '/revocations', { token: 'other' })).json()).toEqual({
    revoked: 0,
  });
  expect((await sandboxClient.control('POST', '/revocations')).json()).toEqual({ revoked: 1 });
  expect((await sandboxClient.call(token)).status).toBe(401);

  await sandboxClient.control('PATCH', '/policy', { expiresIn: 'string' });
  const form = await sandboxClient.form();
  expect((await sandboxClient.post(form)).json().expires_in).toBe('90');
  await sandboxClient.post({ ...form, scope: 'other' });
  expect((await sandboxClient.control('GET', '/refusals')).json()).toMatchObject([
    { reason: 'wrong_scope' },
  ]);

  await sandboxClient.control('PUT', '/endpoints/passport', { fault: { kind: 'down' } });
  await expect(sandboxClient.logIn()).rejects.toThrow(/ECONNRESET|reset/);
  await sandboxClient.control('DELETE', '/endpoints/passport');

  await sandboxClient.control('PUT', `${userPath}/password`, { password: 'new' });
  for (let n = 0; n < 5; n += 1) await sandboxClient.logIn();
  expect((await sandboxClient.control('GET', '/counters')).json()).toEqual({
    requests: { passport: 8, token: 3, api: 2 },
    logins: 7,
    failedLogins: 5,
    tokensIssued: 2,
    tokensRefused: 1,
    apiCalls: 1,
    lockedUsers: ['стол/1@example.org'],
  });
  await sandboxClient.control('DELETE', `${userPath}/lock`);
  expect((await sandboxClient.logIn('new')).status).toBe(200);

  expect(await child.stop('SIGTERM')).toBe(0);
});

it('says what is wrong with a control request', async () => {
  const { sandboxClient } = await launch();
  for (const [method, path, body, status, advice] of [
    ['GET', '/nothing', undefined, 404, 'GET /counters'],
    ['PUT', '/endpoints/constructor', {}, 404, 'passport, token, api'],
    ['DELETE', '/users/%zz/lock', undefined, 404, 'No user'],
    ['PUT', '/endpoints/api', { fault: { kind: 'slow' } }, 400, 'fault.kind: must be one of'],
    ['PATCH', '/policy', { lifetimeSecond: 1 }, 400, 'Did you mean "lifetimeSeconds"'],
    ['POST', '/revocations', ['token'], 400, 'JSON object'],
    ['POST', '/revocations', { token: 'x'.repeat(70_000) }, 400, '64 KiB'],
  ] as const) {
    const reply = await sandboxClient.control(method, path, body);
    expect([reply.status, reply.json().error]).toEqual([status, expect.stringContaining(advice)]);
  }
});

it.each([
  [['tls.crt'], /users\[0\]\.certificate: .*tls\.crt is not a GOST/],
  [['user.crt', 'user.crt'], /users\[1\]\.login: is already taken/],
])('refuses to start with users of %j', async (certificates, message) => {
  const { code, stderr } = await run(process.execPath, (await configure(certificates)).args);
  expect(code).toBeGreaterThan(0);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});
