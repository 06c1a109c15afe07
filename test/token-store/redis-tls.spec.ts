import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createSecureContext, createServer } from 'node:tls';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { start } from '../support/child.js';
import { onLoopback } from '../support/loopback.js';
import { startRedis } from '../support/redis.js';
import { freePort, Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { entries, openRedisStore, put, valuesIn } from './open-store.js';

const scratch = new Scratch();
afterAll(scratch.dispose);

let own: Awaited<ReturnType<typeof certify>>;
beforeAll(async () => (own = await certify('Redis CA')));

function save(text: string) {
  const file = join(scratch.directory(), 'file');
  writeFileSync(file, text);
  return file;
}

async function certify(name: string) {
  const ca = await CertificateAuthority.create(name);
  const { cert, key } = await ca.issue({ commonName: 'redis', dns: ['localhost'] });
  return { pem: { cert, key }, files: { cert: save(cert), key: save(key), ca: save(ca.cert) } };
}

describe('behind a proxy that routes by SNI', () => {
  /** It has no certificate for a client that names no server. */
  async function proxyTo(backEnd: () => number) {
    const context = createSecureContext(own.pem);
    const proxy = createServer({ SNICallback: (_, use) => use(null, context) }, (socket) =>
      pipeline(socket, connect(backEnd(), '127.0.0.1'), socket, () => undefined),
    );
    return (await onLoopback(scratch, proxy)).split(':')[1]!;
  }

  async function standalone() {
    const { port } = await startRedis(scratch);
    return { url: `rediss://localhost:${await proxyTo(() => port)}` };
  }

  async function sentinel() {
    const [master, port] = [new URL((await standalone()).url), await freePort()];
    const config = save(`bind 127.0.0.1\nport ${port}
      sentinel resolve-hostnames yes\nsentinel announce-hostnames yes
      sentinel monitor moex localhost ${master.port} 1\n`);
    await start(scratch, 'redis-server', [config, '--sentinel']).printed(/Sentinel ID is/);
    return { sentinels: [`localhost:${await proxyTo(() => port)}`], name: 'moex' };
  }

  async function cluster() {
    const port = await proxyTo(() => node.port);
    const flags = `--cluster-enabled yes --cluster-port ${await freePort()} --cluster-announce-port ${port}
      --cluster-announce-hostname localhost --cluster-preferred-endpoint-type hostname`;
    const node: Awaited<ReturnType<typeof startRedis>> = await startRedis(
      scratch,
      flags.split(/\s+/),
    );
    await node.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16383);
    await waitFor(async () => (await node.call('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    return { cluster: [`localhost:${port}`] };
  }

  test.each([standalone, sentinel, cluster])('%p keeps values and announces', async (setUp) => {
    const section = { ...(await setUp()), tls: { ca: own.files.ca } };
    const [one, other] = [
      await openRedisStore(scratch, section),
      await openRedisStore(scratch, section),
    ];
    expect(one.lastError).toBeUndefined();

    await put(one, 's', entries({ a: 1 }));

    expect(await valuesIn(other, 's', 'a')).toEqual({ a: 1 });
    await waitFor(() => {
      one.announce('news');
      return other.heard.includes('news');
    });
  });
});

describe.each(['TLSv1.2', 'TLSv1.3'])(
  'a Redis that wants a client certificate, on %s',
  (version) => {
    let ports: { secure: number; plain: number };
    beforeAll(async () => {
      const [secure, { cert, key, ca }] = [await freePort(), own.files];
      const { port } = await startRedis(scratch, [
        ...['--tls-port', `${secure}`, '--tls-protocols', version],
        ...['--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', ca],
      ]);
      ports = { secure, plain: port };
    });
    const url = () => `rediss://localhost:${ports.secure}`;

    test.each<[string, () => object | Promise<object>, RegExp]>([
      [
        'no certificate',
        () => ({ url: url(), tls: { ca: own.files.ca } }),
        /refused.*client certificate/,
      ],
      [
        'no certificate for a Cluster',
        () => ({ cluster: [new URL(url()).host], tls: { ca: own.files.ca } }),
        /refused.*client certificate/,
      ],
      [
        "another CA's certificate",
        async () => ({ url: url(), tls: { ...(await certify('Other')).files, ca: own.files.ca } }),
        /refused.*client certificate/,
      ],
      [
        'no CA',
        () => ({ url: url(), tls: { ...own.files, ca: undefined } }),
        /not trusted.*"Redis CA"/,
      ],
      [
        'an address that the certificate lacks',
        () => ({ url: url().replace('localhost', '127.0.0.1'), tls: own.files }),
        /for another host name/,
      ],
      ['no TLS', () => ({ url: url().replace('rediss', 'redis') }), /use rediss:/],
      [
        'TLS to the plain port',
        () => ({ url: `rediss://localhost:${ports.plain}` }),
        /speaks TLS|check the scheme/,
      ],
    ])('says in plain words what is wrong with %s', async (_, section, words) => {
      const store = await openRedisStore(scratch, { timeoutSeconds: 1, ...(await section()) });
      await waitFor(() => expect(store.lastError).toMatch(words));
      store.close();
      expect(JSON.stringify(store.logged)).not.toMatch(/SSL routines|openssl/i);
    });
  },
);
