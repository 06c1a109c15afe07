import type { SecureContext } from 'node:tls';
import { ClientTls, type ClientTlsFiles } from '#libs/tls/client-tls.js';
import { addressOf, connectTls } from '#libs/http-client/sockets.js';
import { TransportError } from '#libs/http-client/transport-error.js';

/** Files that parse may still be refused, as for a key that is too short. */
export function secureContextOf(files: ClientTlsFiles): SecureContext {
  return new ClientTls(files).secureContext;
}

/** Proves that a server is there and trusted, without sending it a request. */
export async function shakeHands(
  url: URL,
  secureContext: SecureContext,
  timeoutMs: number,
): Promise<void> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const socket = await connectTls({ ...addressOf(url), secureContext }, signal);
    // An orderly end, or the broker would audit a failed handshake.
    socket.end().resume().unref();
  } catch (error) {
    throw signal.aborted ? TransportError.timeout(timeoutMs, true) : error;
  }
}
