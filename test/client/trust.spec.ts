import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createServer as createProxy } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { judgeMoexCa } from '../../apps/cli/doctor/moex-ca-check.js';
import { HttpClient } from '../../libs/http-client/http-client.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { run } from '../support/child.js';
import { onLoopback } from '../support/loopback.js';
import { describeWith, IMAGE_NODE, program } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { createPki, startStandIn, token } from './stand-in.js';

const FINGERPRINT = 'D26D2D0231B7C39F92CC738512BA54103519E4405D68B5BD703E9788CA8ECF31';
const scratch = new Scratch();
afterAll(scratch.dispose);

/** A server under a CA of its own, which answers with the name that the client asked for. */
async function serverUnder(name: string, { sendsRoot = false, host = '127.0.0.1' } = {}) {
  const ca = await CertificateAuthority.create(name);
  const { cert, key } = await ca.issue({ commonName: 's', ip: ['127.0.0.1'], dns: ['localhost'] });
  const chain = sendsRoot ? [cert, cert, ca.cert].join('\n') : cert;
  const server = createServer({ cert: chain, key }, ({ socket, url = '' }, reply) => {
    const location = new URL(url, 'https://127.0.0.1').searchParams.get('to');
    if (location) reply.writeHead(302, { location });
    reply.end(String((socket as any).servername));
  });
  const file = join(scratch.directory(), 'ca.crt');
  writeFileSync(file, ca.cert.replaceAll('\n', '\r\n'));
  const address = (await onLoopback(scratch, server)).replace('127.0.0.1', host);
  return { url: `https://${address}/`, file, root: new X509Certificate(ca.cert) };
}

function get(url: string, files = {}) {
  const client = new HttpClient(files);
  scratch.defer(() => client.close());
  return client.send({ method: 'GET', url: new URL(url), timeoutMs: 20_000 });
}

describe('an untrusted chain', () => {
  test.each([false, true])('names its issuer (the root is sent: %s)', async (sendsRoot) => {
    const { url } = await serverUnder('Bank Root CA', { sendsRoot });
    const error = await get(url).catch((thrown: unknown) => thrown as any);
    expect(error).toMatchObject({ fault: 'tls', neverSent: true });
    expect(error.message).toMatch(/not trusted.* the issuer "Bank Root CA"$/);
  });

  test.each(['Root', 'Sub'])("under Russia's %s CA says what to get", async (kind) => {
    const { url } = await serverUnder(`Russian Trusted ${kind} CA`);
    await expect(get(url)).rejects.toThrow(new RegExp(`gu-st\\.ru/.*${FINGERPRINT}.*moex\\.ca`));
  });

  test('cannot write to a terminal through its name', async () => {
    const { url } = await serverUnder('Bank\x1b[2J\u202eCA');
    await expect(get(url)).rejects.toThrow('"Bank??2J?CA"');
  });
});

test('a host name is sent for SNI, and an address is not', async () => {
  for (const [host, sent] of [
    ['localhost', 'localhost'],
    ['127.0.0.1', 'false'],
  ]) {
    const { url, file } = await serverUnder('Bank CA', { host });
    expect(String((await get(url, { ca: file })).body)).toBe(sent);
  }
});

test("doctor tells Russia's root by its fingerprint, and not by its name", async () => {
  const [{ root }, other] = [await serverUnder('Russian Trusted Root CA'), await serverUnder('B')];
  const own = root.fingerprint256.replaceAll(':', '');

  expect(judgeMoexCa([other.root, root])).toMatchObject({
    status: 'fail',
    detail: expect.stringMatching(new RegExp(`${own}.*${FINGERPRINT}`)),
  });
  expect(judgeMoexCa([other.root, root], own).detail).toContain('has the Russian Trusted Root CA');
  expect(judgeMoexCa([other.root])).toMatchObject({
    status: 'ok',
    detail: expect.stringContaining('other than'),
  });
});

for (const name of [`node${parseInt(process.versions.node)}`, IMAGE_NODE].filter(
  (each, index, all) => all.indexOf(each) === index,
)) {
  describeWith(name)(`on ${name}`, () => {
    async function printedBy(source: string, flags: string[] = [], env = {}) {
      const args = [...flags, '--input-type=module', '-e', source];
      const { stdout, stderr } = await run(program(name), args, { env });
      expect(stderr).toBe('');
      return stdout.trim().split('\n');
    }

    test('an extra CA switches off no other source of trust, and serves its own client alone', async () => {
      const servers = [await serverUnder('A'), await serverUnder('B'), await serverUnder('C')];
      const [extra, environment, system] = servers.map(({ file }) => file);
      const source = `
        import { HttpClient } from './dist/libs/http-client/http-client.js';
        const urls = ${JSON.stringify(servers.map(({ url }) => url))};
        for (const files of [{ extraCa: '${extra}' }, {}, { ca: '${extra}' }]) {
          const client = new HttpClient(files);
          const trusts = (url) => client.send({ method: 'GET', url: new URL(url), timeoutMs: 20000 })
            .then(() => 'yes', () => 'no');
          console.log((await Promise.all(urls.map(trusts))).join());
        }`;
      const env = { NODE_EXTRA_CA_CERTS: environment, SSL_CERT_FILE: system };

      expect(await printedBy(source, ['--use-openssl-ca'], env)).toEqual([
        'yes,yes,yes',
        'no,yes,yes',
        'yes,no,no',
      ]);
    });

    test("apiCa does not take the consumers' client off the environment's proxy", async () => {
      const pki = await createPki(scratch);
      const broker = await startStandIn(scratch, token('one'), pki);
      const api = await serverUnder('Russian Trusted Root CA');
      const tunnels: unknown[] = [];
      const proxy = createProxy().on('connect', ({ url }, socket) => {
        tunnels.push(url);
        socket.write('HTTP/1.1 200 OK\r\n\r\n');
        pipeline(
          socket,
          connect(Number(new URL(api.url).port), '127.0.0.1'),
          socket,
          () => undefined,
        );
      });
      const options = { url: broker.url, account: 'desk-a', ...pki.consumer.files };
      const source = `
        import { BrokerClient } from 'moex-token-broker/client';
        const api = { apiUrl: '${api.url}', apiCa: '${api.file}' };
        console.log((await new BrokerClient({ ...${JSON.stringify(options)}, ...api }).fetch('/')).status);`;
      const env = {
        NODE_USE_ENV_PROXY: '1',
        HTTPS_PROXY: `http://${await onLoopback(scratch, proxy)}`,
      };

      expect(await printedBy(source, [], env)).toEqual(['200']);
      expect(tunnels).toEqual([new URL(api.url).host]);
    });

    test("the consumers' client trusts apiCa for the API alone", async () => {
      const pki = await createPki(scratch);
      const broker = await startStandIn(scratch, token('one'), pki);
      const [api, other] = [await serverUnder('Russian Trusted Root CA'), await serverUnder('B')];
      const sibling = api.url.replace('127.0.0.1', 'localhost');
      const options = {
        url: broker.url,
        account: 'desk-a',
        ...pki.consumer.files,
        apiUrl: api.url,
      };
      const source = `
        import { BrokerClient } from 'moex-token-broker/client';
        const options = ${JSON.stringify(options)};
        const call = (more, path) => new BrokerClient({ ...options, ...more }).fetch(path)
          .then(({ status }) => console.log(status), (error) => console.log(String(error)));
        await call({ apiCa: '${api.file}' }, '/');
        await call({ apiCa: '${api.file}', apiUrl: '${other.url}' }, '/');
        await call({ apiCa: '${api.file}' }, '/?to=${sibling}');
        await call({}, '/');`;

      const printed = await printedBy(source, [], { NODE_EXTRA_CA_CERTS: other.file });

      expect(printed).toEqual([
        '200',
        '200',
        expect.stringContaining('TypeError: fetch failed'),
        expect.stringMatching(new RegExp(`^TypeError: fetch failed.*${FINGERPRINT}.*apiCa`)),
      ]);
    });
  });
}
