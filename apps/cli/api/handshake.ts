import { once } from 'node:events';
import { isIP } from 'node:net';
import { connect, createSecureContext, type SecureContext } from 'node:tls';
import { readClientTls, type ClientTlsFiles } from '#libs/tls/client-tls.js';
import { TransportError } from '#libs/http-client/transport-error.js';
import { codeOf, UserError } from '#libs/text/user-error.js';

/** Files that parse may still be refused, as for a key that is too short. */
export function secureContextOf(files: ClientTlsFiles): SecureContext {
  const pems = readClientTls(files);
  try {
    return createSecureContext(pems);
  } catch (error) {
    throw new UserError(
      `OpenSSL refuses ${files.cert ?? 'the CA'} (${codeOf(error) ?? 'no code'}). Use a certificate ` +
        'with an ECDSA key, or an RSA key of 2048 bits or more.',
    );
  }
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
