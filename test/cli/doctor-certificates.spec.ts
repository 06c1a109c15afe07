import { X509Certificate } from 'node:crypto';
import { chmodSync } from 'node:fs';
import type { Finding } from '../../apps/cli/doctor/finding.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { CompanyCertificate } from '../support/company-ca.js';
import { startRedis } from '../support/redis.js';
import { freePort, Scratch } from '../support/scratch.js';
import { command } from './command-line.js';
import { errors, startDoctorSetup, type DoctorSetup } from './doctor-setup.js';

const scratch = new Scratch();
let setup: DoctorSetup;
let issuing: CertificateAuthority;
beforeAll(async () => {
  setup = await startDoctorSetup(scratch);
  issuing = await setup.ca.intermediate('Issuing CA');
});
afterAll(scratch.dispose);

const inHours = (hours: number) => new Date(Date.now() + hours * 3600_000);
const alone = (chain: string) => new X509Certificate(chain).toString();
let written = 0;
function file(content: string) {
  const path = setup.write(`file-${written++}`, content);
  chmodSync(path, 0o600);
  return path;
}
async function pair(request = {}, issuer = setup.ca, arrange = (chain: string) => chain) {
  const { cert, key } = await issuer.issue({ commonName: 'b', dns: ['broker.test'], ...request });
  return { cert: file(arrange(cert)), key: file(key) };
}
const asServer = (tls: object) => ({ tls: { clientCa: 'ca.crt', ...tls } });
const asClient = (tls: object) => ({
  signer: { ...setup.config.signer, tls: { ca: 'ca.crt', ...tls } },
});
const doctor = (changes: object, ...flags: string[]) =>
  command(['doctor', '--config', setup.configure(changes), ...flags]);
const said = (findings: Finding[]) =>
  findings.flatMap(({ status, detail }) => (status === 'ok' ? [] : detail)).join('\n');

describe('the built command fails', () => {
  test('a server certificate that is for clients only', async () => {
    const { code, stdout } = await doctor(asServer(await pair({ usages: ['clientAuth'] })));
    expect(stdout).toMatch(/^FAIL +certificates +tls.cert is not for TLS servers.*serverAuth/m);
    expect(code).toBe(1);
  });

  test('a server certificate without its intermediate', async () => {
    const { code, stdout } = await doctor(asServer(await pair({}, issuing, alone)));
    expect(stdout).toMatch(/^FAIL +certificates +tls.cert .*"CN=Issuing CA".*intermediate/m);
    expect(code).toBe(1);
  });

  test('a signer client certificate that is for servers only', async () => {
    const { code, stdout } = await doctor(asClient(await pair({ usages: ['serverAuth'] })));
    expect(stdout).toMatch(/^FAIL +certificates +signer.tls.cert is not for TLS clients/m);
    expect(stdout).toMatch(/^FAIL +signer .*(refuses signer.tls.cert|the client certificate)/m);
    expect(code).toBe(1);
  });

  test('a store that is down, and still checks Redis and counts what it leaves', async () => {
    const credentials = {
      ...{ type: 'vault', url: `http://127.0.0.1:${await freePort()}`, mount: 'kv', path: 'moex' },
      auth: { method: 'token', token: 'marker-token' },
    };
    const redis = await startRedis(scratch);
    const changes = { credentials, redis: { url: redis.url } };
    const up = await doctor(changes);
    expect(up.stdout).toMatch(/^ok +redis +It takes writes/m);
    expect(up.stdout).toMatch(/Failed: 1\. Warnings: 0\. Not checked: 5\.\n$/);

    await redis.child.stop();
    expect(errors(JSON.parse((await doctor(changes, '--json')).stdout).findings)).toEqual([
      'fail store store_unavailable',
      'skip consumers earlier_step',
      'fail redis redis_unavailable',
      ...['redis', 'passport', 'signer', 'token'].map((step) => `skip ${step} earlier_step`),
    ]);
  });

  test('a broken configuration, and counts every later step as not checked', async () => {
    const { stdout } = await doctor(asServer({ cert: 'absent.crt' }));
    expect(stdout).toMatch(/Passed: 0\. .* Not checked: 8\.\n$/);
  });
});

test.each<[string, () => Promise<object>]>([
  ['its intermediate', async () => asServer(await pair({}, issuing))],
  [
    'its root first',
    async () => asServer(await pair({}, issuing, (chain) => setup.ca.cert + chain)),
  ],
  [
    'its intermediate in tls.clientCa',
    async () =>
      asServer({
        ...(await pair({}, issuing, alone)),
        clientCa: file(setup.ca.cert + issuing.cert),
      }),
  ],
  [
    'an intermediate under a root that only consumers have',
    async () =>
      asServer(await pair({}, await (await CertificateAuthority.create('Web')).intermediate('W'))),
  ],
  [
    'half of its one day left',
    async () => asServer(await pair({ notBefore: inHours(-12), notAfter: inHours(12) })),
  ],
])('passes a server certificate with %s', async (_, changes) => {
  expect(errors(await setup.doctor(await changes()))).toEqual([]);
});

test('warns in the last quarter of a short life', async () => {
  const ending = await pair({ notBefore: inHours(-20), notAfter: inHours(4) });
  expect(errors(await setup.doctor(asServer(ending)))).toEqual([
    'warn certificates certificate_expiring',
  ]);
});

test('finds a gap above an intermediate, when another file has the missing one', async () => {
  const lower = await issuing.intermediate('Lower');
  const findings = await setup.doctor({
    ...asServer(await pair({}, lower, (chain) => alone(chain) + lower.cert)),
    ...asClient(await pair({}, issuing)),
  });
  expect(errors(findings)).toEqual(['fail certificates certificate_chain_gap']);
  expect(said(findings)).toContain('tls.cert lacks the intermediate certificate "CN=Issuing CA"');
});

test('names the missing intermediate of a signer client certificate', async () => {
  const findings = await setup.doctor(asClient(await pair({}, issuing, alone)));
  expect(errors(findings).slice(0, 2)).toEqual([
    'warn certificates certificate_chain_gap',
    'fail signer signer_unavailable',
  ]);
  expect(said(findings)).toMatch(/signer.tls.cert comes without its issuer, "CN=Issuing CA"/);
});

test('opens a PKCS#12 file, and warns if all may read it or it names no host', async () => {
  const root = await CompanyCertificate.root(scratch, '/CN=Bank Root');
  const cert = await (await root.issue({ subject: '/CN=broker.test' })).pfx('marker-pass');
  chmodSync(cert, 0o644);
  expect(errors(await setup.doctor(asServer({ cert, passphrase: 'marker-pass' })))).toEqual([
    'warn files key_exposed',
    'warn certificates certificate_without_host',
  ]);
});
