import { readFileSync } from 'node:fs';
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

describe.each(['openssl', 'javascript'])('%s', (backend) => {
  test.each(Object.entries(SAVED_AS))('signs with files saved as %s', async (_, save) => {
    rig.write('gost.crt', save(rig.identity.certificate));
    rig.write('gost.key', save(rig.identity.privateKey));
    expect(verdictOn(await (await rig.open({ backend, ...FILES })).sign(TOKEN))).toBe('valid');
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
