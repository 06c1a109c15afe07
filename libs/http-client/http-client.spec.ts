import { writeFileSync } from 'node:fs';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import { advanceTimeouts, freezeTimeouts } from '../../test/support/frozen-timeouts.js';
import { onLoopback } from '../../test/support/loopback.js';
import { freePort, Scratch } from '../../test/support/scratch.js';
import { waitFor } from '../../test/support/wait-for.js';
import { Secret } from '../config/secret.js';
import { CertificateAuthority } from '../tls/certificate-authority.js';
import type { ClientTlsFiles } from '../tls/client-tls.js';
import { HttpClient } from './http-client.js';

const scratch = new Scratch();
afterAll(scratch.dispose);
const directory = scratch.directory();
const write = (name: string, content: string) => {
  writeFileSync(join(directory, name), content);
  return join(directory, name);
};
let ca: CertificateAuthority;
let extraCa: string;
beforeAll(async () => {
  ca = await CertificateAuthority.create('Bank CA');
  extraCa = write('ca.crt', ca.cert);
});

const identity = (request = {}) => ca.issue({ commonName: 's', ip: ['127.0.0.1'], ...request });

/** Answers with the request's headers and the name in the client's certificate. */
async function origin(request = {}, options = {}) {
  const server = https.createServer({ ...(await identity(request)), ...options }, (got, reply) => {
    const peer: any = got.socket instanceof TLSSocket && got.socket.getPeerCertificate();
    reply.end(JSON.stringify({ ...got.headers, peer: peer.subject?.CN }));
  });
  return new URL(`https://${await onLoopback(scratch, server)}/`);
}

function clientOf(tls: ClientTlsFiles, proxy?: string) {
  const client = new HttpClient(tls, proxy === undefined ? undefined : Secret.of(proxy));
  scratch.defer(() => client.close());
  const get = async (url: URL, timeoutMs = 20_000) => {
    const request = { method: 'GET', url, headers: { authorization: 'marker' }, timeoutMs };
    const { body } = await client.send({ ...request, errorNeedsNoBody: true });
    return JSON.parse(body.toString());
  };
  return { client, get };
}

describe('TLS', () => {
  test('trusts a private CA only when it is given', async () => {
    const url = await origin();
    expect(await clientOf({ extraCa }).get(url)).toMatchObject({ authorization: 'marker' });
    expect(await clientOf({ ca: extraCa }).get(url)).toMatchObject({ authorization: 'marker' });
    await expect(clientOf({}).get(url)).rejects.toThrow('not trusted; add its CA');
  });

  test.each([
    [{ notAfter: new Date(2020, 0) }, 'has expired'],
    [{ ip: [], dns: ['other.test'] }, 'for another host name'],
  ])('refuses a certificate with %j', async (request, message) => {
    await expect(clientOf({ extraCa }).get(await origin(request))).rejects.toThrow(message);
  });

  test('presents a reloaded client certificate, and keeps it when the next is broken', async () => {
    const url = await origin({}, { ca: ca.cert, requestCert: true });
    const save = async (commonName: string) => {
      const { cert, key } = await ca.issue({ commonName });
      return { cert: write('client.crt', cert), key: write('client.key', key), ca: extraCa };
    };
    const { client, get } = clientOf(await save('old'));
    expect((await get(url)).peer).toBe('old');
    await save('new');
    client.reloadable('tls').reload();
    write('client.crt', (await identity()).cert);
    expect(() => client.reloadable('tls').reload()).toThrow('is not the key of');
    expect((await get(url)).peer).toBe('new');
  });
});

describe('a proxy', () => {
  const tunnel = (socket: Socket, { url }: IncomingMessage) => {
    const far = connect(Number(url!.split(':')[1]), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      far.pipe(socket).pipe(far);
    });
    scratch.defer(() => far.destroy());
    far.on('error', () => socket.destroy());
  };
  async function proxy(answer: typeof tunnel, server: http.Server = http.createServer()) {
    const asked: IncomingMessage[] = [];
    server.on('connect', (request, socket: Socket) => {
      asked.push(request);
      answer(socket, request);
    });
    return { asked, address: await onLoopback(scratch, server) };
  }

  test.each(['http', 'https'])('over %s gets its own password and no other', async (scheme) => {
    const server = scheme === 'https' ? https.createServer(await identity()) : undefined;
    const { asked, address } = await proxy(tunnel, server);
    const password = encodeURIComponent('п@ss:/#%');
    const { get } = clientOf({ extraCa }, `${scheme}://BANK%5Cuser:${password}@${address}`);

    const arrived = await get(await origin());
    expect([arrived.authorization, arrived['proxy-authorization']]).toEqual(['marker', undefined]);
    expect(
      asked.map(({ headers }) => [headers.authorization, headers['proxy-authorization']]),
    ).toEqual([[undefined, `Basic ${Buffer.from('BANK\\user:п@ss:/#%').toString('base64')}`]]);
  });

  test("does not weaken the check of the server's name", async () => {
    const { get } = clientOf({ extraCa }, `http://${(await proxy(tunnel)).address}`);
    const url = await origin({ ip: [], dns: ['localhost'] });
    await expect(get(url)).rejects.toThrow('for another host name');
  });

  test.each([
    ['HTTP/1.1 401 marker\r\n\r\n', 'the proxy refused the tunnel with HTTP 401'],
    ['HTTP/1.1 403 marker\r\n\r\n', 'the proxy refused the tunnel with HTTP 403'],
    ['HTTP/1.1 407 marker\r\n\r\n', 'the proxy refused the tunnel with HTTP 407'],
    ['HTTP/1.1 200 OK\r\nmarker\r\n\r\n', 'at the proxy, the reply is not HTTP'],
    ['marker', 'at the proxy, the reply is not HTTP'],
  ])('that answers %j is blamed, and not the server', async (answer, message) => {
    const { address } = await proxy((socket) => socket.end(answer));
    const failed = clientOf({ extraCa }, `http://${address}`).get(await origin());
    await expect(failed).rejects.toThrow(message);
    await expect(failed).rejects.not.toThrow('marker');
  });

  test.each([
    ['u:marker', 'at the proxy, nothing listens'],
    ['u:marker%', 'the proxy setting is not a usable URL'],
  ])('that is down, with the user %s, is named', async (user, message) => {
    const { get } = clientOf({}, `http://${user}@127.0.0.1:${await freePort()}`);
    await expect(get(await origin())).rejects.toThrow(message);
  });

  test.each(['', 'HTTP/1.1 200 OK\r\n\r\n'])('that hangs after %j is left', async (answer) => {
    freezeTimeouts(scratch);
    const { asked, address } = await proxy((socket) => {
      socket.resume().write(answer);
      void advanceTimeouts(1000);
    });
    const failed = clientOf({}, `http://${address}`).get(await origin(), 1000);
    await expect(failed).rejects.toMatchObject({ fault: 'timeout' });
    await waitFor(() => asked[0]!.socket.readableEnded || asked[0]!.socket.destroyed);
  });
});
