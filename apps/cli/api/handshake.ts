import { once } from 'node:events';
import { isIP } from 'node:net';
import { connect, type SecureContext } from 'node:tls';
import { ClientTls, type ClientTlsFiles } from '#libs/tls/client-tls.js';
import { TransportError } from '#libs/http-client/transport-error.js';

/** Files that parse may still be refused, as for a key that is too short. */
export function secureContextOf(files: ClientTlsFiles): SecureContext {
  return new ClientTls(files).secureContext;
}

/** Proves that a server is there and trusted, without sending it a request. */
export async function shakeHands(
  { hostname, port }: URL,
  secureContext: SecureContext,
  timeoutMs: number,
): Promise<void> {
  const host = hostname.replace(/^\[|\]$/g, '');
  const servername = isIP(host) ? undefined : host;
  const socket = connect({ host, port: Number(port || 443), servername, secureContext });
  const signal = AbortSignal.timeout(timeoutMs);
  socket.on('error', () => undefined);
  try {
    await once(socket, 'secureConnect', { signal });
    // An orderly end, or the broker would audit a failed handshake.
    socket.end().resume().unref();
  } catch (error) {
    socket.destroy();
    throw signal.aborted ? TransportError.timeout(timeoutMs) : TransportError.from(error);
  }
}
