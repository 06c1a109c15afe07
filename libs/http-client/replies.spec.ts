import { createServer as createHttpServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { advanceTimeouts, freezeTimeouts } from '../../test/support/frozen-timeouts.js';
import { onLoopback } from '../../test/support/loopback.js';
import { freePort, Scratch } from '../../test/support/scratch.js';
import { HttpClient, type ReplyTerms } from './http-client.js';

const scratch = new Scratch();
beforeEach(() => freezeTimeouts(scratch));
afterEach(scratch.dispose);

const TIMEOUT_MS = 20_000;
const passDeadline = () => void advanceTimeouts(TIMEOUT_MS);

const TEXT = '{"name":"Иванов"}';
const CP1251 = Buffer.from('{"name":"\xc8\xe2\xe0\xed\xee\xe2"}', 'latin1');

function send(url: string, terms: Partial<ReplyTerms> = {}) {
  const client = new HttpClient();
  scratch.defer(() => client.close());
  return client.send({ method: 'GET', url: new URL(url), timeoutMs: TIMEOUT_MS, ...terms });
}

async function answering(answer: (socket: Socket) => unknown, scheme = 'http') {
  const server = createServer((socket) => socket.once('data', () => answer(socket)));
  return `${scheme}://${await onLoopback(scratch, server)}/`;
}

async function replyOf(headers: Record<string, string>, body: Buffer | string) {
  const server = createHttpServer((_, reply) => reply.writeHead(200, headers).end(body));
  return send(`http://${await onLoopback(scratch, server)}/`);
}

describe('a reply that a CDN or a proxy has changed', () => {
  const coded = (coding: string) => ({ 'content-encoding': coding });
  const labelled = (charset: string) => ({ 'content-type': `text/plain; charset=${charset}` });

  test.each<[Record<string, string>, Buffer | string]>([
    [coded('gzip'), gzipSync(TEXT)],
    [coded('X-GZIP'), gzipSync(TEXT)],
    [coded('deflate'), deflateSync(TEXT)],
    [coded('deflate'), deflateRawSync(TEXT)],
    [coded('br'), brotliCompressSync(TEXT)],
    [coded('deflate, identity,br'), brotliCompressSync(deflateSync(TEXT))],
    [{ 'transfer-encoding': 'deflate, chunked' }, deflateSync(TEXT)],
    [coded('gzip'), TEXT],
    [coded('UTF-8'), TEXT],
    [{}, gzipSync(TEXT)],
    [{}, `\uFEFF${TEXT}`],
    [{}, Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    [labelled('utf-16'), Buffer.from(TEXT, 'utf16le').swap16()],
    [{ ...labelled('"Windows-1251"'), ...coded('gzip') }, gzipSync(CP1251)],
    [labelled('windows-1251'), TEXT],
  ])('is read as it was written (%#: %j)', async (headers, body) => {
    expect((await replyOf(headers, body)).body.toString()).toBe(TEXT);
  });

  test.each<[string, Buffer, string]>([
    ['gzip', gzipSync(Buffer.alloc(10_000_000)), 'larger than 65536 bytes'],
    ['br', brotliCompressSync(Buffer.alloc(65_537)), 'larger than 65536 bytes'],
    ['gzip', gzipSync(TEXT).subarray(0, 20), 'gzip compression cannot be decoded'],
    ['br,br,br,br,br,br', Buffer.from('x'), 'repeated compression'],
  ])('is refused if %s cannot be undone within the limit (%#)', async (coding, body, message) => {
    await expect(replyOf(coded(coding), body)).rejects.toThrow(message);
  });

  test('may follow interim replies', async () => {
    const interim = 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nlink: <a>\r\n\r\n';
    const url = await answering((socket) => socket.end(`${interim}HTTP/1.0 200 OK\r\n\r\nok`));
    expect(await send(url)).toMatchObject({ status: 200, body: Buffer.from('ok') });
  });
});

describe('with ignoreBody', () => {
  const HEAD = 'HTTP/1.1 200 OK\r\na: b\r\n';
  const LONG = `${HEAD}content-length: 999999\r\n\r\n`;

  test.each<[string, (socket: Socket) => unknown]>([
    ['cut', (socket) => socket.end(LONG)],
    ['late', (socket) => socket.write(LONG)],
    ['large', (socket) => socket.end(LONG + 'x'.repeat(999_999))],
    ['undecodable', (socket) => socket.end(`${HEAD}content-encoding: br\r\n\r\nxxxx`)],
    ['badly chunked', (socket) => socket.end(`${HEAD}transfer-encoding: chunked\r\n\r\nzz\r\n`)],
  ])('a body that is %s costs neither status nor headers', async (_, answer) => {
    const reply = await send(await answering(answer), { ignoreBody: true });
    expect(reply).toMatchObject({ status: 200, headers: { a: 'b' } });
  });

  test.each<[string, (socket: Socket) => unknown]>([
    ['broken', (socket) => socket.end('HTTP/1.1 302 Go\r\na b\r\n\r\n')],
    ['late', (socket) => socket.write('HTTP/1.1 302 Go\r\na: ', passDeadline)],
    ['cut after a 100', (socket) => socket.end('HTTP/1.1 100 On\r\n\r\nHTTP/1.1 302 Go\r\n')],
    [
      'split',
      (socket) => socket.write('HTTP/1.1 3', () => void delay(30).then(() => socket.end('02 Go'))),
    ],
  ])('headers that are %s leave the status', async (_, answer) => {
    const reply = await send(await answering(answer), { ignoreBody: true });
    expect(reply).toEqual({ status: 302, headers: {}, body: Buffer.alloc(0) });
  });

  test.each([
    ['upgrade: h2c\r\nconnection: upgrade\r\na: b\r\n\r\n', { a: 'b' }],
    ['a: b\r\n\r\n', { a: 'b' }],
    ['a b\r\n\r\n', {}],
  ])('a 101 is an answer (%j)', async (rest, headers) => {
    const url = await answering((socket) => socket.write(`HTTP/1.1 101 Switch\r\n${rest}`));
    expect(await send(url, { ignoreBody: true })).toMatchObject({ status: 101, headers });
  });

  test.each<[string, string, (socket: Socket) => unknown]>([
    ['a page with no status line', 'not-http', (socket) => socket.end('<html>')],
    ['half a status line and a close', 'not-http', (socket) => socket.end('HTTP/1.1 2')],
    ['half a status line and a wait', 'not-http', (socket) => socket.write('HTT', passDeadline)],
    ['a close', 'connection', (socket) => socket.end()],
    ['a wait', 'timeout', passDeadline],
  ])('%s has the fault %s', async (_, fault, answer) => {
    const sending = send(await answering(answer), { ignoreBody: true });
    await expect(sending).rejects.toMatchObject({ fault, neverSent: false });
  });

  test('an interim status is no answer', async () => {
    const url = await answering((socket) => socket.end('HTTP/1.1 100 Continue\r\n\r\n'));
    await expect(send(url, { ignoreBody: true })).rejects.toMatchObject({ neverSent: false });
  });
});

test.each<[string, () => Promise<string>, boolean]>([
  ['a closed port', async () => `http://127.0.0.1:${await freePort()}/`, true],
  ['a reset in the handshake', () => answering((each) => each.resetAndDestroy(), 'https'), true],
  ['a handshake that hangs', () => answering(passDeadline, 'https'), true],
  ['a server that speaks no TLS', () => answering((each) => each.end('plain text'), 'https'), true],
  ['a reset after the request', () => answering((each) => each.resetAndDestroy()), false],
  ['silence after the request', () => answering(passDeadline), false],
])('neverSent tells the truth of %s', async (_, url, neverSent) => {
  await expect(send(await url())).rejects.toMatchObject({ neverSent });
});
