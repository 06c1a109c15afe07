import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gostCertificateIn } from '../../apps/sandbox/users.js';
import { generateGostIdentity } from '../../libs/gost/gost-key.js';
import { decodePemOrDer } from '../../libs/tls/pem.js';
import { run } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { keyRig } from './key-rig.js';
import { TOKEN, verdictOn } from './signatures.js';

const scratch = new Scratch();
let rig: Awaited<ReturnType<typeof keyRig>>;
beforeEach(async () => (rig = await keyRig(scratch)));
afterEach(scratch.dispose);

const FILES = { certificate: 'gost.crt', privateKey: 'gost.key' };
const SAVED_AS: Record<string, (pem: string) => string | Buffer> = {
  PEM: (pem) => pem,
  DER: (pem) => decodePemOrDer(Buffer.from(pem), 'PEM')[0]!.der,
  'BOM and CRLF': (pem) => `\uFEFF${pem.replaceAll('\n', '\r\n')}`,
  'UTF-16': (pem) => Buffer.from(`\uFEFF${pem}`, 'utf16le'),
};

/** Makes the rig's certificate anew under a CA, and packs it in the forms that CAs hand out. */
async function issueUnderCa() {
  const ca = await generateGostIdentity({ commonName: 'CA' });
  const files = {
    'ca.crt': ca.certificate,
    'ca.key': ca.privateKey,
    'own.key': rig.identity.privateKey,
    pass: 'marker-пароль\n',
    'gost.cnf': 'openssl_conf=a\n[a]\nengines=b\n[b]\ngost=c\n[c]\ndefault_algorithms=ALL\n',
  };
  for (const [name, text] of Object.entries(files)) rig.write(name, text);
  const script = `
    openssl req -new -key own.key -subj /CN=Ivanov |
      openssl x509 -req -CA ca.crt -CAkey ca.key -set_serial 1 -out own.crt
    cat ca.crt own.crt > chain.crt
    openssl crl2pkcs7 -nocrl -certfile chain.crt -outform DER -out chain.p7b
    openssl pkcs8 -topk8 -in own.key -passout file:pass -out locked.key
    openssl pkcs8 -topk8 -v2 gost89 -in own.key -passout file:pass -out gost89.key
    openssl pkcs12 -export -in own.crt -inkey own.key -certfile ca.crt -passout file:pass -out own.pfx`;
  const env = { PATH: process.env.PATH, OPENSSL_CONF: join(rig.directory, 'gost.cnf') };
  const { code, stderr } = await run('sh', ['-ec', script], { cwd: rig.directory, env });
  expect(`${stderr}exit ${code}`).toMatch(/exit 0$/);
}

test("the sandbox finds the user's certificate in a chain", async () => {
  await issueUnderCa();
  const read = (name: string) => gostCertificateIn(readFileSync(join(rig.directory, name)), name);
  expect([read('chain.crt'), read('chain.p7b')]).toEqual([read('own.crt'), read('own.crt')]);
});

describe.each(['openssl', 'javascript'])('%s', (backend) => {
  test.each(Object.entries(SAVED_AS))('signs with files saved as %s', async (_, save) => {
    rig.write('gost.crt', save(rig.identity.certificate));
    rig.write('gost.key', save(rig.identity.privateKey));
    expect(verdictOn(await (await rig.open({ backend, ...FILES })).sign(TOKEN))).toBe('valid');
  });

  test.each([
    ['a chain with the root first', 'chain.crt', 'own.key'],
    ['a .p7b and an encrypted key', 'chain.p7b', 'locked.key'],
    ['a .pfx', 'own.pfx', 'own.pfx'],
  ])('signs with %s', async (_, certificate, privateKey) => {
    await issueUnderCa();
    const key = await rig.open({ backend, certificate, privateKey, passphraseFile: 'pass' });
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  });

  test('names a missing passphrase, and a cipher that it cannot open', async () => {
    await issueUnderCa();
    const settings = { backend, certificate: 'own.crt', privateKey: 'locked.key' };
    expect(() => rig.bind(settings)).toThrow('Give it in passphraseFile');
    expect(() =>
      rig.bind({ ...settings, privateKey: 'gost89.key', passphraseFile: 'pass' }),
    ).toThrow(/GOST.*Convert it with/);
  });

  test("refuses another certificate's key", async () => {
    rig.write('gost.key', (await generateGostIdentity({ commonName: 'B' })).privateKey);
    const key = await rig.open({ backend, ...FILES });
    await expect(key.sign(TOKEN)).rejects.toThrow("privateKey is not the certificate's key");
  });

  test('names files that are swapped', () => {
    const swapped = { backend, certificate: 'gost.key', privateKey: 'gost.crt' };
    expect(() => rig.bind(swapped)).toThrow(/no readable certificate.*no private key/s);
  });
});

test('openssl loads an engine from a path that its configuration could not spell', async () => {
  const folder = /"(.*)"/.exec((await run('openssl', ['version', '-e'])).stdout)![1];
  const engine = rig.write('my $engine #1\\gost.so', readFileSync(`${folder}/gost.so`));
  const key = await rig.open({ backend: 'openssl', ...FILES, engine });
  expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
});

test('openssl says what to install if the engine is missing', async () => {
  const key = await rig.open({ backend: 'openssl', ...FILES, engine: 'absent.so' });
  await expect(key.sign(TOKEN)).rejects.toThrow('Install libengine-gost-openssl');
});

test('openssl names a binary file that is no key', async () => {
  rig.write('gost.key', SAVED_AS.DER!(rig.identity.certificate));
  const key = await rig.open({ backend: 'openssl', ...FILES });
  await expect(key.sign(TOKEN)).rejects.toThrow('OpenSSL cannot read privateKey');
});
