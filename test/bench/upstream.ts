import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { signatureBy, newSandboxUser } from '../support/sandbox-client.js';
import type { Site } from '../support/site.js';

/** MOEX and a signer that answer at once and check nothing, so that only the broker is measured. */
export async function startUpstream(site: Site, lifetimeOf: (issued: number) => number) {
  const signature = signatureBy(await newSandboxUser('bench'), 'anything');
  const counts = { tokens: 0 };
  const answer: RequestListener = (request, reply) => {
    request.resume();
    reply.setHeader('content-type', 'application/json');
    if (request.url === '/passport') {
      reply.setHeader('set-cookie', `MicexPassportCert=${randomBytes(150).toString('base64url')}`);
    }
    const body =
      request.url === '/token'
        ? {
            access_token: randomBytes(600).toString('base64url'),
            expires_in: lifetimeOf(counts.tokens++),
          }
        : request.url === '/v1/sign'
          ? { signature }
          : { trades: [] };
    reply.end(JSON.stringify(body));
  };
  const listen = async (server: Server) => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    site.scratch.defer(() => server.close().closeAllConnections());
    return `127.0.0.1:${(server.address() as AddressInfo).port}`;
  };
  const { cert, key } = site.identities.signer;
  const plain = `http://${await listen(createServer(answer))}`;
  const secure = `https://${await listen(createTlsServer({ cert, key }, answer))}`;
  const settings = {
    moex: { passportUrl: `${plain}/passport`, tokenUrl: `${plain}/token`, apiUrl: `${plain}/api` },
    signer: { ...site.config.signer, url: secure },
  };
  return { counts, settings };
}
