import { once } from 'node:events';
import net, { type Socket } from 'node:net';
import tls, { type ConnectionOptions, type DetailedPeerCertificate } from 'node:tls';
import { TransportError } from './transport-error.js';

const KEEP_ALIVE_PROBE_MS = 30_000;
const LONGEST_CHAIN = 10;
const LONGEST_NAME = 100;

export interface Address {
  host: string;
  port: number;
}

export function addressOf({ protocol, hostname, port }: URL): Address {
  const host = hostname.replace(/^\[|\]$/g, '');
  return { host, port: Number(port || (protocol === 'https:' ? 443 : 80)) };
}

/** The name for SNI, which Node sends only when told to. It is never an address, nor ends in a dot. */
export function serverNameOf(host: string): string | undefined {
  return net.isIP(host) ? undefined : host.replace(/\.$/, '');
}

/** Rejects with a `TransportError`. The signal has no hold on the socket once it is open. */
export async function connectTcp(address: Address, signal: AbortSignal): Promise<Socket> {
  const socket = net.connect(address).on('error', () => undefined);
  try {
    await once(socket, 'connect', { signal });
    return socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_PROBE_MS);
  } catch (error) {
    socket.destroy();
    throw TransportError.unsent(error);
  }
}

/** As `connectTcp`, with a verified server. An untrusted one is refused with its issuer's name. */
export async function connectTls(
  options: ConnectionOptions & Address,
  signal: AbortSignal,
): Promise<tls.TLSSocket> {
  const socket = tls.connect({ servername: serverNameOf(options.host), ...options });
  let issuer: string | undefined;
  socket.on('error', () => undefined);
  // Ahead of Node's own check, which takes the chain away with the connection.
  socket.prependOnceListener(
    'secure',
    () => (issuer = lastIssuer(socket.getPeerCertificate(true))),
  );
  try {
    await once(socket, 'secureConnect', { signal });
    return socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_PROBE_MS);
  } catch (error) {
    socket.destroy();
    throw TransportError.unsent(error, issuer);
  }
}

/** A stranger chose this name, so it is cut down to what is safe in a log or on a terminal. */
function lastIssuer(leaf: Partial<DetailedPeerCertificate>): string | undefined {
  let last = leaf;
  for (let depth = 0; depth < LONGEST_CHAIN; depth += 1) last = last.issuerCertificate ?? last;
  const { CN, O } = (last.issuer ?? {}) as Record<string, string | string[] | undefined>;
  return (CN ?? O)
    ?.toString()
    .slice(0, LONGEST_NAME)
    .replace(/[^\p{L}\p{N} .,:()&*/'_-]/gu, '?');
}
