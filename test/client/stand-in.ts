import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import http, { type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { TLSSocket } from 'node:tls';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import type { Scratch } from '../support/scratch.js';

export type Pki = Awaited<ReturnType<typeof createPki>>;
export type Answer = (reply: ServerResponse, request: IncomingMessage) => void;

export async function createPki(scratch: Scratch) {
  const ca = await CertificateAuthority.create('Test CA');
  const issue = async (commonName: string) => {
    const pem = { ...(await ca.issue({ commonName, ip: ['127.0.0.1'] })), ca: ca.cert };
    const folder = scratch.directory();
    const write = (name: 'cert' | 'key' | 'ca') => {
      writeFileSync(join(folder, name), pem[name]);
      return join(folder, name);
    };
    const files = { cert: write('cert'), key: write('key'), ca: write('ca') };
    return { pem: { cert: pem.cert, key: pem.key, ca: pem.ca }, files };
  };
  return { issue, server: await issue('broker'), consumer: await issue('consumer') };
}

/**
 * A server that answers as the test says, for the moments that a real broker or API cannot be made
 * to produce on demand. With a PKI it speaks mTLS.
 */
export async function startStandIn(scratch: Scratch, answer: Answer, pki?: Pki) {
  const requests: (Pick<IncomingMessage, 'method' | 'url' | 'headers'> & {
    body: Buffer;
    caller?: unknown;
    reply: ServerResponse;
  })[] = [];
  const listener: RequestListener = (request, reply) => {
    const { method, url, headers, socket } = request;
    const caller = socket instanceof TLSSocket && socket.getPeerCertificate().subject.CN;
    const take = (body: Buffer) => {
      requests.push({ method, url, headers, body, caller, reply });
      standIn.answer(reply, request);
    };
    buffer(request).then(take, () => undefined);
  };
  const server = pki
    ? https.createServer({ ...pki.server.pem, requestCert: true }, listener)
    : http.createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  scratch.defer(() => {
    server.close();
    server.closeAllConnections();
  });
  const url = `${pki ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const standIn = { url, requests, answer };
  return standIn;
}

export const idOf = (token: string) => createHash('sha256').update(token).digest('hex');

export const token = (name: string, seconds = 100) =>
  json(200, {
    access_token: name,
    token_type: 'bearer',
    expires_in: seconds,
    scope: 'spfi',
    expires_at: '2030-01-01T00:00:00.000Z',
    token_id: idOf(name),
  });

export const problem = (status: number, code: string, retryAfterSeconds?: number) =>
  json(
    status,
    { status, code, detail: `About ${code}.` },
    retryAfterSeconds ? { 'retry-after': retryAfterSeconds } : {},
  );

export const json =
  (status: number, body: unknown, headers = {}) =>
  (reply: ServerResponse) =>
    void reply.writeHead(status, headers).end(JSON.stringify(body));

export const hang = () => undefined;
export const drop = (reply: ServerResponse) => void reply.destroy();
