import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { standIn } from '../fakes/signing-tool/stand-in-home.js';
import { CLI, run, start } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { verdictOn } from './signatures.js';
import { FILE_KEY, signerRig } from './signer-rig.js';

const scratch = new Scratch();
let rig: Awaited<ReturnType<typeof signerRig>>;
beforeEach(async () => (rig = await signerRig(scratch)));
afterEach(scratch.dispose);

async function startCommand(key: object, others = {}) {
  const args = [CLI, 'signer', '--config', rig.configure({ keys: { 'desk-a': key, ...others } })];
  const child = start(scratch, process.execPath, args, { env: rig.environment });
  const { url, ops_url: opsUrl } = JSON.parse(
    (await child.printed(/^.*"msg":"listening".*\n/m))[0],
  );
  return { child, opsUrl, post: rig.connect(url) };
}

test("signs with OpenSSL's GOST engine, audits to stdout, and reloads on SIGHUP", async () => {
  const { child, post } = await startCommand({ ...FILE_KEY, backend: 'openssl' });
  expect(verdictOn(Buffer.from((await post()).signature, 'base64'))).toBe('valid');
  await child.printed(/"stream":"audit".*"event":"signed","request_id":"renewal-1"/);

  child.signal('SIGHUP');
  await child.printed(/"target":"clients","msg":"reloaded"/);
  expect(await child.stop('SIGTERM')).toBe(0);
});

test('finishes the signature under way on SIGTERM', async () => {
  const { child, opsUrl, post } = await startCommand({
    backend: 'command',
    executable: standIn('custom-tool'),
    arguments: ['wait-for-go', '{input}', '{output}'],
    timeoutSeconds: 60,
  });
  const reply = post();
  await waitFor(() => rig.runs().length === 1);
  child.signal('SIGTERM');
  await waitFor(async () => (await fetch(`${opsUrl}/readyz`)).status === 503);
  rig.write('go');

  expect((await reply).status).toBe(200);
  expect(await child.exited).toBe(0);
});

const CRYPTOPRO = { backend: 'cryptopro', thumbprint: 'ab'.repeat(20), timeoutSeconds: 60 };

test('says at start that a program is missing, and is not ready until it is there', async () => {
  const { child, opsUrl, post } = await startCommand({ ...CRYPTOPRO, executable: './cryptcp' });
  const ops = (path: string) => fetch(`${opsUrl}${path}`);
  expect(child.output).toMatch(/"key":"desk-a".*program is missing.*\(cryptcp\).*key not ready/);
  expect((await ops('/readyz')).status).toBe(503);
  expect(await (await ops('/metrics')).text()).toContain('key_ready{key="desk-a"} 0');

  symlinkSync(standIn('cryptcp'), join(rig.directory, 'cryptcp'));
  expect((await ops('/readyz')).status).toBe(200);
  expect(await (await ops('/metrics')).text()).toContain('key_ready{key="desk-a"} 1');
  expect((await post()).status).toBe(200);
});

test('stays ready for the keys whose programs are there', async () => {
  const { opsUrl } = await startCommand(
    { backend: 'command', executable: 'sh', arguments: ['{input}'] },
    {
      absent: { backend: 'validata', profile: 'A', executable: 'no-such-program' },
      openssl: { ...FILE_KEY, backend: 'openssl', executable: 'no-such-program' },
      'plain-file': { ...CRYPTOPRO, executable: './gost.crt' },
      folder: { ...CRYPTOPRO, executable: rig.directory },
    },
  );
  const whole = await fetch(`${opsUrl}/readyz`);
  expect(whole.status).toBe(200);
  expect(await whole.text()).toContain('keys.absent: The signing program is missing.');
  const missing = { absent: 503, openssl: 503, 'plain-file': 503, folder: 503 };
  const statuses = { 'desk-a': 200, ...missing, other: 404 };
  for (const [key, status] of Object.entries(statuses)) {
    expect([key, (await fetch(`${opsUrl}/readyz?key=${key}`)).status]).toEqual([key, status]);
  }
});

test('signs again, with no restart, after two unlisted errors', async () => {
  rig.write('pin', '007123');
  rig.write('error', '80090020');
  const pin = { pin: '007123', pinPauseSeconds: 0.2 };
  const { post } = await startCommand({ ...CRYPTOPRO, executable: standIn('cryptcp'), ...pin });
  expect([(await post()).code, (await post()).code]).toEqual(['signing_failed', 'pin_refused']);

  rig.write('error', '');
  await waitFor(async () => (await post()).status === 200);
  expect(rig.runs()).toHaveLength(3);
});

test('lists every mistake in its configuration, with no stack trace', async () => {
  const file = rig.configure({
    keys: { a: { backend: 'opensssl' }, b: { backend: 'cryptopro', thumbprint: 'ab' } },
    content: { characters: 'z-a' },
    cleints: [],
  });
  const { code, stderr } = await run(process.execPath, [CLI, 'signer', '--config', file]);
  expect(code).not.toBe(0);
  for (const name of ['keys.a.backend', 'keys.b.thumbprint', 'content.characters', 'cleints']) {
    expect(stderr).toContain(`- ${name}:`);
  }
  expect(stderr).not.toMatch(/^\s+at /m);
});
