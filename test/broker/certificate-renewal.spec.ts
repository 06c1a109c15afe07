import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:tls';
import { CertificateAuthority, type IssuedCertificate } from '#libs/tls/certificate-authority.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
let site: Site;
let broker: Awaited<ReturnType<typeof spawnReplica>>;
let issuing: CertificateAuthority;

const issue = (request = {}, ca = issuing) =>
  ca.issue({ commonName: 'broker', dns: ['broker.test'], ip: ['127.0.0.1'], ...request });
const install = (name: string, { cert, key }: IssuedCertificate) =>
  site.write(`${name}.pem`, cert + key);
const inHours = (hours: number) => new Date(Date.now() + hours * 3600_000);

beforeAll(async () => {
  site = await startSite(scratch);
  issuing = await site.ca.intermediate('Issuing CA');
  const client = { cert: install('client', await issue()), ca: 'ca.crt' };
  broker = await spawnReplica(site, {
    tls: { cert: install('server', await issue()), clientCa: 'ca.crt', crl: await crl([]) },
    signer: { ...site.config.signer, tls: client },
  });
}, 120_000);
afterAll(scratch.dispose);

async function crl(serials: string[]) {
  return site.write('ca.crl', await site.ca.revocationList(serials));
}

/** As a consumer that trusts the root alone sees it. */
async function servedSerial() {
  const { cert, key, ca } = site.identities.reader;
  const socket = connect({ host: '127.0.0.1', port: +new URL(broker.url).port, cert, key, ca });
  await once(socket, 'secureConnect');
  const { serialNumber } = socket.getPeerCertificate();
  socket.end().resume();
  return serialNumber;
}

async function refuses(name: string, renewal: IssuedCertificate, words: string) {
  const from = broker.child.stdout.length;
  install(name, renewal);
  broker.child.signal('SIGHUP');
  await waitFor(() => expect(broker.child.stdout.slice(from)).toContain(`${name}.pem ${words}`));
}

test.each<[string, () => Promise<IssuedCertificate>]>([
  ['is not valid before', () => issue({ notBefore: inHours(24) })],
  ['has expired', () => issue({ notAfter: inHours(-1) })],
  ['is not for TLS servers', () => issue({ usages: ['clientAuth'] })],
  ['lacks DNS:broker.test', () => issue({ dns: ['other.test'] })],
  ['lacks IP:127.0.0.1', () => issue({ ip: [] })],
  [
    'lacks the intermediate certificate',
    async () => {
      const { cert, ...rest } = await issue();
      return { ...rest, cert: new X509Certificate(cert).toString() };
    },
  ],
  ['is under', async () => issue({}, await CertificateAuthority.create('Test CA'))],
])('the server certificate stays when its renewal %s', async (words, renewal) => {
  const before = await servedSerial();
  await refuses('server', await renewal(), words);
  expect(await servedSerial()).toBe(before);
  expect(await broker.metric('reload_failing{target="server-tls"}')).toBe(1);
});

test("the signer's client certificate stays when its renewal is for servers only", async () => {
  await refuses('client', await issue({ usages: ['serverAuth'] }), 'is not for TLS clients');
  await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
});

test('a renewal that waits does not hold back a CRL', async () => {
  const leaver = await site.ca.issue({ commonName: 'reader', dns: ['reader.test'] });
  await refuses('server', await issue({ notBefore: inHours(24) }), 'is not valid before');
  await crl([leaver.serial]);
  await waitFor(() => broker.as(leaver).get('/v1/tokens/desk-a').expect(403));
});

test('an early renewal takes effect by itself, once it is valid', async () => {
  const early = await issue({ notBefore: new Date(Date.now() + 3000) });
  install('server', early);
  // A certificate served too soon fails the handshake, and that must fail the test.
  const failures: unknown[] = [];
  const served = () => servedSerial().catch((error: unknown) => failures.push(error));
  await waitFor(async () => (await served()) === early.serial);
  expect(failures).toEqual([]);
  expect(await broker.metric('reload_failing{target="server-tls"}')).toBe(0);
});

test('a renewal from another intermediate, with a wildcard and one more name, is taken', async () => {
  const request = { dns: ['broker.test', '*.bank.test'] };
  const renewal = await issue(request, await site.ca.intermediate('Issuing CA 2'));
  install('server', renewal);
  await waitFor(async () => expect(await servedSerial()).toBe(renewal.serial));
});
