import { randomUUID, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { CertificateAuthority, type IssuedCertificate } from '#libs/tls/certificate-authority.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { CONSUMERS, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const shared = new Scratch();
const scratch = new Scratch();
let site: Site;
beforeAll(async () => void (site = await startSite(shared)));
afterEach(scratch.dispose);
afterAll(shared.dispose);

const serverIdentity = (issuer = site.ca) =>
  issuer.issue({ commonName: 'broker', dns: ['broker.test', 'localhost'], ip: ['127.0.0.1'] });
const readerIdentity = (issuer = site.ca, request = {}) =>
  issuer.issue({ commonName: 'reader', dns: ['reader.test'], ...request });

/** The built broker, with every file in a volume that is laid out as Kubernetes does it. */
async function mountedBroker() {
  const volume = scratch.directory();
  const at = (name: string) => join(volume, name);
  const link = (target: string, path: string) => {
    symlinkSync(target, `${path}.new`);
    renameSync(`${path}.new`, path);
  };
  const sections = {
    tls: { cert: at('server.crt'), key: at('server.key'), clientCa: at('ca.crt'), crl: at('crl') },
    signer: {
      url: site.signer.url,
      tls: { cert: at('client.crt'), key: at('client.key'), ca: site.identities.broker.files.ca },
    },
  };
  const configWith = (consumers: object[]) =>
    readFileSync(site.configure({ ...sections, consumers }), 'utf8');
  const { cert, key } = site.identities.broker;
  const files: Record<string, string> = {
    ...{ 'server.crt': cert, 'server.key': key, 'client.crt': cert, 'client.key': key },
    'ca.crt': site.ca.cert,
    crl: await site.ca.revocationList([]),
    'broker.yaml': configWith(CONSUMERS),
  };
  let previous: string | undefined;
  const swap = (changes: Record<string, string>) => {
    const next = `..${randomUUID()}`;
    mkdirSync(at(next));
    for (const [name, content] of Object.entries(Object.assign(files, changes)))
      writeFileSync(join(at(next), name), content);
    link(next, at('..data'));
    if (previous) rmSync(at(previous), { recursive: true });
    previous = next;
  };
  const overwrite = (changes: Record<string, string>) => {
    for (const [name, content] of Object.entries(changes)) writeFileSync(at(name), content);
  };
  swap({});
  for (const name of Object.keys(files)) link(join('..data', name), at(name));
  const broker = await spawnReplica({ ...site, scratch }, sections);
  link(at('broker.yaml'), broker.file);

  const hangUp = (changes: Record<string, string>) => {
    // Polling leaves alone a file that never rests, so only the signal can load these.
    const touch = () => Object.keys(changes).map((name) => utimesSync(at(name), 1, Math.random()));
    const touching = setInterval(touch, 20);
    scratch.defer(() => clearInterval(touching));
    overwrite(changes);
    broker.child.signal('SIGHUP');
  };
  const open = async (identity: Partial<IssuedCertificate>, options: ConnectionOptions = {}) => {
    const port = Number(new URL(broker.url).port);
    const socket = connect({ host: '127.0.0.1', port, ...identity, ca: site.ca.cert, ...options });
    scratch.defer(() => socket.destroy());
    await once(socket, 'secureConnect');
    return socket.on('error', () => undefined);
  };
  const readAnew = (...given: Parameters<typeof open>) => open(...given).then(read, () => 'closed');
  const serverSerial = async () =>
    (await open(site.identities.admin)).getPeerCertificate().serialNumber;
  return { ...broker, files, configWith, swap, overwrite, hangUp, open, readAnew, serverSerial };
}

/** Asks for a token on this very connection: `ok`, a problem's code, or `closed`. */
function read(socket: TLSSocket) {
  return new Promise<string>((resolve) => {
    if (!socket.writable) resolve('closed');
    const onClose = () => resolve('closed');
    socket.once('close', onClose).once('data', (data: Buffer) => {
      const reply = data.toString();
      socket.off('close', onClose);
      resolve(
        reply.includes('"access_token"') ? 'ok' : (/"code":"(\w+)"/.exec(reply)?.[1] ?? reply),
      );
    });
    socket.write('GET /v1/tokens/desk-a HTTP/1.1\r\nhost: broker\r\n\r\n');
  });
}

/** Reads until the answer changes, and returns the new one. */
const nextAnswer = (socket: TLSSocket, from = 'ok') =>
  waitFor(async () => {
    const answer = await read(socket);
    return answer !== from && answer;
  });

test.each([
  ['overwrite', 1],
  ['hangUp', 1],
  ['swap', 3],
] as const)('every file takes effect by %s, on open connections too', async (way, rounds) => {
  const broker = await mountedBroker();
  const admin = await broker.open(site.identities.admin);
  expect(await read(admin)).toBe('ok');
  let leavingCa = await CertificateAuthority.create('Leaving');
  broker.swap({ 'ca.crt': site.ca.cert + leavingCa.cert });

  for (let round = 0; round < rounds; round++) {
    const [leaving, doomed] = [await readerIdentity(leavingCa), await readerIdentity()];
    await waitFor(async () => (await broker.readAnew(leaving)) === 'ok');
    const [left, revoked] = [await broker.open(leaving), await broker.open(doomed)];
    const newcomer = await site.ca.issue({ commonName: `new-${round}` });
    const granted = await broker.open(newcomer);
    expect(await Promise.all([left, revoked, granted].map(read))).toEqual([
      'ok',
      'ok',
      'forbidden',
    ]);

    const [server, client] = [await serverIdentity(), await serverIdentity()];
    const grant = { name: 'new', identity: { commonName: `new-${round}` }, accounts: ['*'] };
    leavingCa = await CertificateAuthority.create(`Leaving ${round}`);
    broker[way]({
      ...{ 'server.crt': server.cert, 'server.key': server.key },
      ...{ 'client.crt': client.cert, 'client.key': client.key },
      'ca.crt': site.ca.cert + leavingCa.cert,
      crl: await site.ca.revocationList([doomed.serial]),
      'broker.yaml': broker.configWith([...CONSUMERS, grant]),
    });

    expect(await nextAnswer(left)).toBe('certificate_untrusted');
    expect(await nextAnswer(revoked)).toBe('certificate_revoked');
    expect(await nextAnswer(granted, 'forbidden')).toBe('ok');
    expect(await broker.readAnew(leaving)).toBe('closed');
    expect(await broker.readAnew(doomed)).toBe('certificate_revoked');
    expect(await broker.readAnew(await readerIdentity(leavingCa))).toBe('ok');
    expect(await broker.serverSerial()).toBe(server.serial);
    await waitFor(async () => {
      await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
      return site.signer.output().includes(client.serial);
    });
  }
  expect(await read(admin)).toBe('ok');
});

test('half-written and invalid files leave the old in force, and raise the metric', async () => {
  const broker = await mountedBroker();
  const revoked = await readerIdentity();
  broker.swap({ crl: await site.ca.revocationList([revoked.serial]) });
  await waitFor(async () => (await broker.readAnew(revoked)) === 'certificate_revoked');
  const { files } = broker;
  const failures = async (target: string) =>
    (await broker.metric(`reload_failures_total{target="${target}"}`))!;

  for (const [name, content, target] of [
    ['server.crt', files['server.crt']!.slice(0, 300), 'server-tls'],
    ['server.key', revoked.key, 'server-tls'],
    ['ca.crt', '', 'server-tls'],
    ['crl', files.crl!.slice(0, 100), 'server-tls'],
    ['client.key', 'not a key', 'signer-tls'],
    ['broker.yaml', 'consumers: [', 'consumers'],
  ] as const) {
    const before = await failures(target);
    broker.overwrite({ [name]: content });
    await waitFor(async () => (await failures(target)) > before);

    expect(await broker.metric(`reload_failing{target="${target}"}`)).toBe(1);
    expect(await broker.serverSerial()).toBe(site.identities.broker.serial);
    expect(await broker.readAnew(revoked)).toBe('certificate_revoked');
    await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
    broker.overwrite({ [name]: files[name]! });
    broker.child.signal('SIGHUP');
    await waitFor(async () => !/^moex_broker_reload_failing.* 1$/m.test(await broker.metrics()));
  }
});

test('an expired server certificate does not replace a current one', async () => {
  const broker = await mountedBroker();
  const past = { notBefore: new Date('2020-01-01'), notAfter: new Date('2021-01-01') };
  const { cert, key } = await site.ca.issue({ commonName: 'broker', ip: ['127.0.0.1'], ...past });

  broker.swap({ 'server.crt': cert, 'server.key': key });

  await broker.child.printed(/server\.crt has expired/);
  expect(await broker.serverSerial()).toBe(site.identities.broker.serial);
});

test('a grant withdrawn while another file is broken ends once that file is fixed', async () => {
  const broker = await mountedBroker();
  const reader = await broker.open(site.identities.reader);
  expect(await read(reader)).toBe('ok');
  broker.overwrite({ crl: '', 'broker.yaml': broker.configWith(CONSUMERS.slice(1)) });
  await waitFor(async () => (await broker.metric('reload_failing{target="server-tls"}')) === 1);
  broker.overwrite({ crl: broker.files.crl! });
  expect(await nextAnswer(reader)).toBe('forbidden');
});

test('a certificate that expires stops working on its open connection', async () => {
  const broker = await mountedBroker();
  // A busy machine may take the certificate's whole life to connect, and then tries a longer one.
  let lifeMs = 1000;
  const { socket, cert } = await waitFor(async () => {
    const brief = await readerIdentity(site.ca, { notAfter: new Date(Date.now() + (lifeMs *= 2)) });
    const opened = await broker.open(brief);
    expect(await read(opened)).toBe('ok');
    return { socket: opened, ...brief };
  });
  expect(await nextAnswer(socket)).toBe('certificate_expired');
  expect(Date.now()).toBeGreaterThan(Date.parse(new X509Certificate(cert).validTo));
});

test('intermediates work, sent or listed, and revoking one ends all below it', async () => {
  const broker = await mountedBroker();
  const upper = await site.ca.intermediate('Upper');
  const lower = await upper.intermediate('Lower');
  const [sending, revoked] = [await readerIdentity(lower), await readerIdentity(lower)];
  const bare = { ...sending, cert: new X509Certificate(sending.cert).toString() };
  const [first, second] = [await broker.open(sending), await broker.open(revoked)];
  expect([await read(first), await broker.readAnew(bare)]).toEqual(['ok', 'closed']);

  broker.swap({
    'ca.crt': lower.cert + upper.cert + site.ca.cert,
    crl: await lower.revocationList([revoked.serial]),
  });
  expect(await nextAnswer(second)).toBe('certificate_revoked');
  expect([await read(first), await broker.readAnew(bare)]).toEqual(['ok', 'ok']);

  broker.swap({ crl: await site.ca.revocationList([upper.serial]) });
  expect(await nextAnswer(first)).toBe('certificate_revoked');
  expect(await broker.readAnew(bare)).toBe('certificate_revoked');
});

test('no TLS session is resumed, before or after a reload', async () => {
  const broker = await mountedBroker();
  const check = async (maxVersion: 'TLSv1.2' | 'TLSv1.3') => {
    const first = await broker.open(site.identities.reader, { maxVersion });
    first.write('GET /v1/tokens/desk-a HTTP/1.1\r\nhost: broker\r\nconnection: close\r\n\r\n');
    let session = first.getSession();
    first.on('session', (ticket) => (session = ticket));
    expect(await text(first)).toContain('access_token');
    expect(session).toBeDefined();

    const again = await broker.open(site.identities.reader, { maxVersion, session });
    expect([again.isSessionReused(), await read(again)]).toEqual([false, 'ok']);
    expect(await broker.readAnew({}, { maxVersion, session })).toBe('closed');
  };
  await Promise.all([check('TLSv1.2'), check('TLSv1.3')]);
  broker.child.signal('SIGHUP');
  await broker.child.printed(/"target":"server-tls","msg":"reloaded"/);
  await Promise.all([check('TLSv1.2'), check('TLSv1.3')]);
});
