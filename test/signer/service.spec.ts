import { createHash } from 'node:crypto';
import { inspectSignature } from '../../libs/gost/inspect-signature.js';
import { generateGostIdentity } from '../../libs/gost/gost-key.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { standIn } from '../fakes/signing-tool/stand-in-home.js';
import { run } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { TOKEN, verdictOn } from './signatures.js';
import { BROKER, FILE_KEY, signerRig } from './signer-rig.js';

const scratch = new Scratch();
let rig: Awaited<ReturnType<typeof signerRig>>;
beforeEach(async () => (rig = await signerRig(scratch)));
afterEach(scratch.dispose);

const content = (text: string) => ({ content: Buffer.from(text).toString('base64') });

test('signs, and audits a hash of the content and nothing secret', async () => {
  const signer = await rig.start();
  const { signature } = await rig.connect(signer.url)();

  expect(verdictOn(Buffer.from(signature, 'base64'))).toBe('valid');
  expect(signer.audit).toEqual([
    {
      stream: 'audit',
      time: expect.any(String),
      event: 'signed',
      request_id: 'renewal-1',
      client: 'broker',
      serial: rig.broker.serial,
      key: 'desk-a',
      content_sha256: createHash('sha256').update(TOKEN).digest('hex'),
      v: 1,
      chain: expect.any(String),
      seq: 1,
      prev: '0'.repeat(32),
      hash: expect.any(String),
    },
  ]);
  expect(signer.log.entries()).toMatchObject([
    { level: 'warn', key: 'desk-a', msg: expect.stringContaining('demo only') },
    { level: 'warn', key: 'treasury' },
    { msg: 'listening', url: signer.url },
  ]);
});

test("refuses no certificate, another CA's and an expired one in the handshake", async () => {
  const signer = await rig.start();
  const names = { commonName: 'broker', dns: ['broker.internal'] };
  const foreign = await (await CertificateAuthority.create('Other CA')).issue(names);
  const expired = await rig.ca.issue({ ...names, notAfter: new Date(Date.now() - 60_000) });
  for (const certificate of [{}, foreign, expired]) {
    await expect(rig.connect(signer.url, certificate)()).rejects.toThrow(
      /alert|hang up|ECONNRESET/,
    );
  }
  await waitFor(async () => (await signer.metrics()).includes('{reason="tls_handshake"} 3'));
});

test('refuses a valid certificate that is not listed', async () => {
  const signer = await rig.start();
  const post = rig.connect(signer.url, await rig.ca.issue({ commonName: 'stranger' }));
  expect(await post()).toMatchObject({ status: 403, code: 'forbidden' });
  expect(signer.audit).toMatchObject([{ event: 'refused', names: ['CN:stranger'] }]);
});

test('answers alike for a key with no grant, whether or not it exists', async () => {
  const post = rig.connect((await rig.start()).url);
  const [real, absent] = [await post({ key: 'treasury' }), await post({ key: 'absent' })];
  expect(real).toMatchObject({ status: 403, code: 'forbidden', detail: absent.detail });
  expect(absent.status).toBe(403);
});

test('joins the grants of several entries for one certificate', async () => {
  const second = { name: 'second', identity: { commonName: 'broker' }, keys: 'treasury' };
  const signer = await rig.start({ clients: [BROKER, second] });
  await rig.connect(signer.url)({ key: 'treasury' });
  expect(signer.audit).toMatchObject([{ event: 'signed', client: 'second' }]);
});

test('refuses bad requests, with an audit line each', async () => {
  const signer = await rig.start();
  const post = rig.connect(signer.url);
  const cases: [object | string, number, string][] = [
    [{ key: 'desk-absent' }, 404, 'unknown_key'],
    [{ key: 'desk' }, 403, 'forbidden'],
    [content('I owe 100 roubles'), 422, 'content_refused'],
    [content('token\n'), 422, 'content_refused'],
    [content('токен'), 422, 'content_refused'],
    [content('a'.repeat(4097)), 422, 'content_refused'],
    [{ content: '' }, 400, 'invalid_body'],
    [{ content: 'not*base64' }, 400, 'invalid_body'],
    [{ key: ['desk-a'] }, 400, 'invalid_body'],
    ['{', 400, 'invalid_body'],
    [content('a'.repeat(50_000)), 413, 'body_too_large'],
  ];
  for (const [body, status, code] of cases)
    expect(await post(body)).toMatchObject({ status, code });
  expect(signer.audit).toMatchObject(
    cases.map(([, , reason]) => ({ event: 'sign_refused', reason, request_id: 'renewal-1' })),
  );
  expect((await post(content('a'.repeat(4096)))).status).toBe(200);
});

test('takes another content rule, also from the environment', async () => {
  const variables = { MOEX_SIGNER__CONTENT__MAX_BYTES: '3' };
  const post = rig.connect((await rig.start({ content: { characters: 'a-z ' } }, variables)).url);
  expect((await post(content('a b'))).status).toBe(200);
  expect((await post(content('a bc'))).status).toBe(422);
  expect((await post(content('A'))).status).toBe(422);
});

test("reports a program's failure with no secret, and keeps its own variables from it", async () => {
  const args = ['echo-and-fail', '{input}', '{output}', '{pin}'];
  const key = { backend: 'command', executable: standIn('custom-tool'), arguments: args };
  const variables = { MOEX_SIGNER__KEYS__DESK_A__PIN: 'MARKER-1' };
  const signer = await rig.start({ keys: { 'desk-a': key } }, variables);
  const reply = await rig.connect(signer.url)();

  expect(reply).toMatchObject({ status: 502, code: 'signing_failed' });
  expect(reply.detail).toContain('cannot use [removed] on [removed]');
  expect(signer.audit).toMatchObject([{ event: 'sign_failed', reason: 'signing_failed' }]);
  expect(JSON.stringify([signer.log.lines, signer.audit])).not.toContain('MARKER');
  expect(rig.runs()[0].variables).not.toContain('MOEX_SIGNER__KEYS__DESK_A__PIN');
});

test('serves probes and metrics, with no series for made-up keys', async () => {
  const signer = await rig.start();
  const post = rig.connect(signer.url);
  const { signature } = await post();
  await post({ key: 'desk-made-up' });
  const { notBefore, notAfter } = inspectSignature(Buffer.from(signature, 'base64'))!.certificate!;

  const metrics = await signer.metrics();
  for (const series of [
    'signatures_total{key="desk-a",outcome="signed"} 1',
    'signatures_total{key="",outcome="unknown_key"} 1',
    'signature_duration_seconds_count{key="desk-a"} 1',
    `signing_certificate_expiry_timestamp_seconds{key="treasury"} ${notAfter.getTime() / 1000}`,
    `signing_certificate_lifetime_seconds{key="treasury"} ${(+notAfter - +notBefore) / 1000}`,
    'certificate_expiry_timestamp_seconds{certificate="server"}',
    'build_info{',
  ]) {
    expect(metrics).toContain(`\nmoex_signer_${series}`);
  }
  expect(metrics).not.toContain('made-up');
  expect(await run('promtool', ['check', 'metrics'], { input: metrics })).toMatchObject({
    code: 0,
  });
  for (const path of ['/healthz', '/readyz']) expect((await signer.ops(path)).status).toBe(200);
});

test('opens no ops port unless asked', async () => {
  expect((await rig.start({ ops: undefined })).opsUrl).toBeUndefined();
});

test('does not start with a key that cannot sign', async () => {
  rig.write('other.key', (await generateGostIdentity({ commonName: 'B' })).privateKey);
  const keys = { 'desk-a': { ...FILE_KEY, backend: 'openssl', privateKey: 'other.key' } };
  await expect(rig.start({ keys })).rejects.toThrow('keys.desk-a: privateKey is not the');
});

describe('reload', () => {
  test('withdraws a grant on an open connection', async () => {
    const post = rig.connect((await rig.start()).url);
    expect((await post()).status).toBe(200);
    rig.configure({ clients: [{ ...BROKER, keys: ['treasury'] }] });

    await waitFor(async () => (await post()).status === 403);
    expect(await post({ key: 'treasury' })).toMatchObject({ status: 200, reused: true });
  });

  test('stops trusting a removed CA on an open connection', async () => {
    const signer = await rig.start();
    const post = rig.connect(signer.url);
    await post();
    rig.write('ca.crt', (await CertificateAuthority.create('New CA')).cert);

    await waitFor(() => signer.log.lines.some((line) => /server-tls.*reloaded/.test(line)));
    expect(await post()).toMatchObject({
      status: 403,
      code: 'certificate_untrusted',
      reused: true,
    });
  });

  test('serves a renewed certificate', async () => {
    const { url } = await rig.start();
    const serial = await rig.renewServerCertificate();
    await waitFor(async () => (await rig.connect(url)()).serverSerial === serial);
  });

  test('keeps the old clients while the file is invalid, and says so', async () => {
    const signer = await rig.start();
    rig.write('signer.yaml', 'clients: [');
    await waitFor(async () => (await signer.metrics()).includes('failing{target="clients"} 1'));
    expect((await rig.connect(signer.url)()).status).toBe(200);
  });
});
