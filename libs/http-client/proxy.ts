import { once } from 'node:events';
import { request, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { addressOf, connectTcp, connectTls } from './sockets.js';
import { TransportError } from './transport-error.js';

/** False also when a password's unescaped `%`, `/`, `?` or `#` would be read as something else. */
export function isProxyUrl(text: string): boolean {
  try {
    const { protocol, username, password, pathname, search, hash } = new URL(text);
    decodeURIComponent(`${username}:${password}`);
    return ['http:', 'https:'].includes(protocol) && pathname + search + hash === '/';
  } catch {
    return false;
  }
}

/** Opens a CONNECT tunnel to a URL's host. Every failure is the proxy's, and not the server's. */
export async function openTunnel(
  proxySetting: string,
  target: URL,
  secureContext: SecureContext,
  signal: AbortSignal,
): Promise<Socket> {
  // Checked at start-up too, but its file may have changed since.
  if (!isProxyUrl(proxySetting)) throw TransportError.proxySetting();
  const proxy = new URL(proxySetting);
  const path = `${target.hostname}:${addressOf(target).port}`;
  const headers = { host: path, connection: 'keep-alive', ...credentialsIn(proxy) };
  let socket: Socket | undefined;
  let status: number;
  try {
    const opened = await (proxy.protocol === 'https:'
      ? connectTls({ ...addressOf(proxy), secureContext }, signal)
      : connectTcp(addressOf(proxy), signal));
    socket = opened;
    const outgoing = request({ method: 'CONNECT', path, headers, createConnection: () => opened });
    outgoing.on('error', () => undefined).end();
    const [reply] = (await once(outgoing, 'connect', { signal })) as [IncomingMessage];
    status = reply.statusCode ?? 0;
  } catch (error) {
    socket?.destroy();
    throw TransportError.atProxy(error);
  }
  if (status >= 200 && status < 300) return socket;
  socket.destroy();
  throw TransportError.proxy(status);
}

function credentialsIn({ username, password }: URL): OutgoingHttpHeaders {
  if (!username && !password) return {};
  const pair = Buffer.from(decodeURIComponent(`${username}:${password}`));
  return { 'proxy-authorization': `Basic ${pair.toString('base64')}` };
}
