import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { generateGostIdentity, type GostIdentity } from '../../libs/gost/gost-key.js';
import { signDetached } from '../../libs/gost/sign-detached.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { decodePemOrDer } from '../../libs/tls/pem.js';
import { run } from '../support/child.js';
import { startRedis } from '../support/redis.js';
import { freePort, Scratch } from '../support/scratch.js';
import { describeWith } from '../support/programs.js';
import { VaultServer } from '../support/vault-server.js';
import { startDoctorSetup, errors, type DoctorSetup } from './doctor-setup.js';

const scratch = new Scratch();
let setup: DoctorSetup;
let closed: string;

beforeAll(async () => {
  setup = await startDoctorSetup(scratch, { accounts: ['desk-a'], spares: ['desk-b'] });
  closed = `127.0.0.1:${await freePort()}`;
});
afterAll(scratch.dispose);

const inDays = (days: number) => new Date(Date.now() + days * 24 * 3600 * 1000);
const der = (pem: string | Buffer) => decodePemOrDer(Buffer.from(pem), 'PEM')[0]!.der;
const fixture = (name: string) => readFileSync(`test/fixtures/gost/${name}.p7s`);
const sign = (content: Buffer, { certificate, privateKey }: GostIdentity = setup.gost['desk-a']!) =>
  signDetached(content, { certificate: der(certificate), privateKey: der(privateKey) });

/** The changes to the configuration, to the stored account, and to what MOEX knows of the user. */
interface Seed {
  config?: object;
  account?: object;
  atMoex?: object;
}

const change = (section: 'tls' | 'moex' | 'signer' | 'credentials', changes: object): Seed => ({
  config: { [section]: { ...setup.config[section], ...changes } },
});
const signing = async (signer: Parameters<DoctorSetup['ownSigner']>[0]): Promise<Seed> => ({
  config: await setup.ownSigner(signer),
});
const privateFile = (name: string, content: string, mode = 0o600) => {
  chmodSync(setup.write(name, content), mode);
  return join(setup.directory, name);
};
async function certificate(name: string, request = {}, issuer = setup.ca) {
  const { files, key } = await setup.certify(name, request, issuer);
  return { cert: files.cert, key: privateFile(`${name}.key`, key) };
}
async function signingCertificate(validity: object): Promise<Seed> {
  const identity = await generateGostIdentity({ commonName: 'Иванов', ...validity });
  const atMoex = { certificate: identity.certificate };
  return { ...(await signing((content) => sign(content, identity))), atMoex };
}
async function ecdsaSignature(content: Buffer) {
  const { cert, key } = setup.identities.reader.files;
  const args = ['cms', '-sign', '-binary', '-outform', 'PEM', '-signer', cert, '-inkey', key];
  const { stdout, stderr } = await run('openssl', args, { input: content });
  expect(stderr).toBe('');
  return der(stdout);
}
async function weakCertificate() {
  const [cert, key] = [join(setup.directory, 'weak.crt'), join(setup.directory, 'weak.key')];
  const request = 'req -x509 -newkey rsa:512 -nodes -subj /CN=weak'.split(' ');
  await run('openssl', [...request, '-out', cert, '-keyout', key]);
  return { cert, key };
}
function disturbed(endpoint: 'passport' | 'token', fault: object): Seed {
  setup.sandbox.endpoints[endpoint].fail({ ...fault, times: 1 } as any);
  return {};
}

// prettier-ignore
const MISTAKES: [name: string, seed: () => Seed | Promise<Seed>, first: string, says: RegExp][] = [
  ['a mistyped setting', () => change('moex', { tokenUlr: 'x' }),
    'fail configuration invalid_configuration', /Did you mean "tokenUrl"/],
  ['a missing file', () => change('tls', { clientCa: 'absent.crt' }),
    'fail configuration invalid_configuration', /tls.clientCa: .*does not exist/],
  ["another certificate's key", () => change('tls', { key: 'reader.key' }),
    'fail configuration invalid_configuration', /is not the key of/],
  ['a key that is too short', async () => change('signer', { tls: await weakCertificate() }),
    'fail configuration invalid_configuration', /OpenSSL refuses .*weak.crt/],
  ['a key that all may read', () => change('tls', { key: privateFile('open.key', setup.identities.broker.key, 0o644) }),
    'warn files key_exposed', /open.key is readable by every user/],
  ['an audit file in no folder', () => ({ config: { audit: { file: 'absent/audit.log' } } }),
    'fail files audit_unwritable', /ENOENT/],
  ['an expired server certificate', async () => change('tls', await certificate('old', { notAfter: inDays(-1) })),
    'fail certificates certificate_expired', /tls.cert expired on .*old.crt/],
  ['a server certificate near its end', async () => change('tls', await certificate('ending', { notBefore: inDays(-356), notAfter: inDays(9) })),
    'warn certificates certificate_expiring', /tls.cert expires soon/],
  ['an overdue CRL', async () => change('tls', { crl: setup.write('ca.crl', await setup.ca.revocationList([], { nextUpdate: inDays(-1) })) }),
    'warn certificates crl_overdue', /ca.crl/],
  ["another store's key", () => change('credentials', { keyFile: privateFile('other.key', KeyRing.generateKey()) }),
    'fail store account_damaged', /key/],
  ['a mistyped folder', () => change('credentials', { directory: 'acounts' }),
    'warn store no_accounts', /credentials.directory/],
  ['a mistyped grant', () => ({ config: { consumers: [{ name: 'risk', identity: { dns: 'risk.test' }, accounts: 'desk-z' }] } }),
    'warn consumers account_not_granted', /No consumer may read/],
  ['Redis down', () => ({ config: { redis: { url: `redis://${closed}` } } }),
    'fail redis redis_unavailable', /ECONNREFUSED.*Check that Redis runs/],
  ['a wrong Redis password', async () => ({ config: { redis: { url: (await startRedis(scratch, ['--requirepass', 'right'])).url, password: 'marker-wrong' } } }),
    'fail redis redis_unavailable', /Check redis.username and redis.password/],
  ['a wrong password', () => ({ account: { password: 'marker-wrong' } }),
    'fail passport passport_rejected', /accounts rotate/],
  ['a closed Passport port', () => change('moex', { passportUrl: `http://${closed}/authenticate` }),
    'fail passport passport_unavailable', /nothing listens/],
  ['a wrong Passport path', () => change('moex', { passportUrl: `${setup.sandbox.passportUrl}x` }),
    'fail passport passport_malformed', /HTTP 404. Check its URL/],
  ['a page in place of Passport', () => disturbed('passport', { kind: 'garbage' }),
    'fail passport passport_rejected', /no MicexPassportCert cookie/],
  ['a spare signer that is down', () => change('signer', { url: [setup.signer.url, `https://${closed}`] }),
    'fail signer signer_unavailable', /nothing listens/],
  ["another CA than the signer's", async () => change('signer', { tls: { ...setup.config.signer.tls, ca: setup.write('other.crt', (await CertificateAuthority.create('Other')).cert) } }),
    'fail signer signer_unavailable', /not trusted; add its CA/],
  ['a client that the signer does not list', async () => change('signer', { tls: { ...(await certificate('unlisted')), ca: 'ca.crt' } }),
    'fail signer signer_rejected', /no grant/],
  ['a mistyped signing_key', () => ({ account: { signing_key: 'desk-z' } }),
    'fail signer signer_rejected', /has no key "desk-z"/],
  ['an attached signature', () => signing(() => fixture('openssl-256-attached')),
    'fail signature signature_attached', /-detached/],
  ['a signature over a line', () => signing((content) => sign(Buffer.from(`${content.toString()}\r\n`))),
    'fail signature signature_other_content', /with a line end added/],
  ['a signature over the Base64', () => signing((content) => sign(Buffer.from(content.toString('base64')))),
    'fail signature signature_other_content', /still in Base64/],
  ['a stale signature file', () => signing(() => fixture('openssl-256-a')),
    'fail signature signature_other_content', /over other bytes\./],
  ['a signature that is not GOST', () => signing(ecdsaSignature),
    'fail signature signature_not_gost', /GOST certificate/],
  ["a key that is not the certificate's", () => signing((content) => sign(content, { ...setup.gost['desk-a']!, privateKey: setup.gost['desk-b']!.privateKey })),
    'fail signature signature_invalid', /key belongs to the certificate/],
  ['an expired signing certificate', () => signingCertificate({ notAfter: inDays(-1) }),
    'fail signature certificate_expired', /CN=Иванов expired on/],
  ['a signing certificate for next week', () => signingCertificate({ notBefore: inDays(7) }),
    'fail signature certificate_not_yet_valid', /not valid before/],
  ['a signature in Base64 twice', () => signing((content) => Buffer.from(sign(content).toString('base64'))),
    'warn signature signature_unreadable', /encoded once more/],
  ['a signature that is not CMS', () => signing(() => Buffer.alloc(64, 0xfe)),
    'warn signature signature_unreadable', /not CMS/],
  ['a signature with no certificate', () => signing(() => fixture('openssl-256-no-certificate')),
    'warn signature signature_without_certificate', /no certificate/],
  ['a wrong client_secret', () => ({ account: { client_secret: 'marker-wrong' } }),
    'fail token token_rejected', /signature are in order. Check client_id and client_secret/],
  ['a Cyrillic letter in client_id', () => ({ account: { client_id: 'сlient' } }),
    'fail token token_rejected', /Suspect first: client_id has a Cyrillic/],
  ['a space after client_secret', () => ({ account: { client_secret: 'marker-secret ' } }),
    'fail token token_rejected', /Suspect first: client_secret starts or ends with a space/],
  ['a mistyped scope', () => ({ account: { scopes: ['spfl'] } }),
    'fail token token_rejected', /Suspect first: the scope is "spfl"/],
  ['a wrong grant type', () => change('moex', { grantType: 'password' }),
    'fail token token_rejected', /Suspect first: moex.grantType is "password"/],
  ["another user's signing key", () => ({ account: { signing_key: 'desk-a' }, atMoex: setup.gost['desk-b']! }),
    'fail token token_rejected', /Suspect first: desk-a has the same signing_key/],
  ['a wrong token path', () => change('moex', { tokenUrl: `${setup.sandbox.tokenUrl}x` }),
    'fail token token_malformed', /HTTP 404. Check its URL/],
  ['a token endpoint that echoes secrets', () => disturbed('token', { kind: 'echo' }),
    'fail token token_unavailable', /HTTP 500/],
];

test('finds nothing wrong with a sound site, and gets a token for one login', async () => {
  const findings = await setup.doctor({}, { account: 'desk-a' });
  expect(errors(findings)).toEqual([]);
  expect([...new Set(findings.map(({ step }) => step))].join(' ')).toBe(
    'configuration files certificates store consumers redis passport signer signature token',
  );
  const { logins, tokens } = setup.sandbox.records;
  expect([logins.length, tokens.length]).toEqual([1, 1]);
});

test('with no account yet, says that it has not checked MOEX or the signer', async () => {
  const { config } = change('credentials', { directory: 'empty' });
  expect(errors(await setup.doctor(config))).toEqual([
    'warn store no_accounts',
    'skip passport no_account',
    'skip signer no_account',
    'skip token no_account',
  ]);
});

test('fails on an unmounted volume, and leaves no key there for replicas to start with', async () => {
  const { url } = await startRedis(scratch);
  const client = new Redis(url);
  scratch.defer(() => client.disconnect());
  await client.set('moex-broker:has-accounts', '1');
  const { config } = change('credentials', { directory: 'unmounted' });

  const findings = await setup.doctor({ ...config, redis: { url } });
  expect(findings.find(({ status }) => status === 'fail')?.detail).toMatch(/Mount its volume/);
  expect(existsSync(join(setup.directory, 'unmounted', 'cache-keys.note'))).toBe(false);
});

test.each(MISTAKES)('names %s', async (name, seed, first, says) => {
  const id = name.toLowerCase().replace(/\W+/g, '-');
  const { config, account, atMoex } = await seed();
  // A key of its own, unless the seed signs for it, so that no neighbour comes under suspicion.
  const own = config && 'signer' in config ? {} : { signing_key: 'desk-b' };
  const known = 'signing_key' in own ? setup.gost['desk-b'] : {};
  await setup.enrol(id, { ...own, ...account }, { ...known, ...atMoex });

  const findings = await setup.doctor(config, { account: id });
  await setup.store.remove(id);

  expect(errors(findings)[0]).toBe(first);
  expect(findings.find(({ status }) => status !== 'ok')!.detail).toMatch(says);
});

describeWith('vault')('on Vault', () => {
  test('names a sealed one', async () => {
    const vault = await VaultServer.start(scratch);
    await vault.seal();
    const findings = await setup.doctor({ credentials: vault.credentials });
    expect(errors(findings)).toEqual([
      'fail store store_unavailable',
      ...['consumers', 'passport', 'signer', 'token'].map((step) => `skip ${step} earlier_step`),
    ]);
    expect(findings.find(({ status }) => status === 'fail')!.detail).toMatch(/sealed/);
  });
});
