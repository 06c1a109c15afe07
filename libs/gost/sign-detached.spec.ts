import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Scratch } from '../../test/support/scratch.js';
import { CertificateAuthority } from '../tls/certificate-authority.js';
import { decodePemOrDer } from '../tls/pem.js';
import { generateGostIdentity } from './gost-key.js';
import { inspectSignature } from './inspect-signature.js';
import { signDetached } from './sign-detached.js';
import { verifyDetached } from './verify-detached.js';

const ENGINE_CONFIGURATION = `openssl_conf = init
[init]
engines = engines
[engines]
gost = gost
[gost]
default_algorithms = ALL
[req]
distinguished_name = name
[name]
`;

const scratch = new Scratch();
const content = Buffer.from('a+passport/token%2F==');
let cwd: string;

const write = (name: string, data: string | Buffer) => writeFileSync(join(cwd, name), data);
const derOf = (pem: string | Buffer) => decodePemOrDer(Buffer.from(pem), 'PEM')[0]!.der;
const storedIdentity = () => ({
  certificate: derOf(readFileSync(join(cwd, 'cert'))),
  privateKey: derOf(readFileSync(join(cwd, 'key'))),
});

/** Throws, with OpenSSL's words, if it fails. */
function openssl(command: string, input?: Buffer) {
  const env = { ...process.env, OPENSSL_CONF: join(cwd, 'openssl.cnf') };
  return execFileSync('openssl', command.split(' '), { cwd, env, input, stdio: 'pipe' });
}

const opensslSign = (options = '') =>
  openssl(`cms -sign -binary -outform DER -signer cert -inkey key ${options}`.trim(), content);
const opensslVerify = (cms: Buffer) =>
  openssl('cms -verify -binary -inform DER -content content -CAfile cert -check_ss_sig', cms);

async function storeOurIdentity(validity = {}) {
  const { certificate, privateKey } = await generateGostIdentity({
    commonName: 'Стол А',
    ...validity,
  });
  write('cert', certificate);
  write('key', privateKey);
  return storedIdentity();
}

beforeEach(() => {
  cwd = scratch.directory();
  write('openssl.cnf', ENGINE_CONFIGURATION);
  write('content', content);
});
afterEach(scratch.dispose);

it('makes keys and signatures that OpenSSL verifies, and keys that it signs with', async () => {
  for (let round = 0; round < 10; round += 1) {
    const identity = await storeOurIdentity();

    expect(opensslVerify(signDetached(content, identity))).toEqual(content);
    expect(verifyDetached(opensslSign(), content, identity.certificate).outcome).toBe('valid');
  }
  write('content', 'other');
  expect(() => opensslVerify(signDetached(content, storedIdentity()))).toThrow(/verif/i);
});

// One signature in 256 starts each half with a zero byte, so it signs until it has met both.
it('keeps the leading zeros of r and s', async () => {
  const identity = await storeOurIdentity();
  const unseen = new Set([-64, -32]);
  while (unseen.size > 0) {
    const cms = signDetached(content, identity);
    for (const offset of [...unseen].filter((each) => cms.at(each) === 0)) {
      expect(opensslVerify(cms)).toEqual(content);
      expect(verifyDetached(cms, content).outcome).toBe('valid');
      unseen.delete(offset);
    }
  }
}, 300_000);

it.each([
  ...['A', 'B', 'C', 'XA', 'XB', 'TCA', 'TCB', 'TCC', 'TCD'].map((curve) => [256, curve]),
  ...['A', 'B', 'C'].map((curve) => [512, curve]),
])('agrees with OpenSSL on its %d-bit keys of curve %s', (bits, curve) => {
  openssl(`genpkey -algorithm gost2012_${bits} -pkeyopt paramset:${curve} -out key`);
  openssl('req -x509 -key key -subj /CN=desk -out cert');

  expect(opensslVerify(signDetached(content, storedIdentity()))).toEqual(content);
  expect(verifyDetached(opensslSign(), content).outcome).toBe('valid');
});

it('writes the name and the dates it was given, past 2049 too', async () => {
  const validity = {
    notBefore: new Date('2020-02-29T01:02:03Z'),
    notAfter: new Date('2051-01-01'),
  };
  const identity = await storeOurIdentity(validity);

  expect(inspectSignature(signDetached(content, identity))?.certificate).toEqual({
    der: identity.certificate,
    subject: 'CN=Стол А',
    ...validity,
  });
  expect(openssl('x509 -in cert -noout -enddate').toString()).toContain('Jan  1 00:00:00 2051');
});

it.each(['', '-keyid'])("picks the signer's certificate among several (%s)", async (option) => {
  openssl('genpkey -algorithm gost2012_256 -pkeyopt paramset:A -out key');
  openssl(
    'req -x509 -key key -subj /CN=signer/O=long-enough-to-sort-last -addext subjectKeyIdentifier=hash -out cert',
  );
  write('others', (await generateGostIdentity({ commonName: 'other' })).certificate);
  const cms = opensslSign(`-certfile others ${option}`);

  expect(cms.indexOf('other')).toBeLessThan(cms.indexOf('signer'));
  expect(inspectSignature(cms)?.certificate?.der).toEqual(storedIdentity().certificate);
  expect(verifyDetached(cms, content).outcome).toBe('valid');
});

it('tells a signature or a key that is not GOST', async () => {
  const { cert, key } = await (
    await CertificateAuthority.create('CA')
  ).issue({ commonName: 'two\nlines' });
  write('cert', cert);
  write('key', key);

  expect(inspectSignature(opensslSign())).toMatchObject({
    gost: false,
    certificate: { subject: 'CN=two\uFFFDlines' },
  });
  expect(verifyDetached(opensslSign(), content).outcome).toBe('not_gost');
  expect(() => signDetached(content, storedIdentity())).toThrow(/GOST R 34.10-2012 PKCS#8/);
});
