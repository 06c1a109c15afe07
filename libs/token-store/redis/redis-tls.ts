import { once } from 'node:events';
import type { ConnectionOptions } from 'node:tls';
import { SentinelConnector, type ClusterOptions, type RedisOptions } from 'ioredis';
import type { Reloader } from '../../config/reloader.js';
import { connectTls, serverNameOf, type Address } from '../../http-client/sockets.js';
import { isClosedByPeer, TransportError } from '../../http-client/transport-error.js';
import { messageOf } from '../../text/user-error.js';
import { ClientTls } from '../../tls/client-tls.js';
import type { RedisSettings } from './redis-settings.js';

// Under TLS 1.3 a server refuses a client certificate only after our side of the handshake.
const REFUSAL_WITHIN_MS = 250;

/** The method by which ioredis reaches each Sentinel, which its types keep private. */
const Sentinels = SentinelConnector as unknown as new (options: unknown) => {
  connectToSentinel(address: Address, options?: RedisOptions): unknown;
};

/**
 * TLS for Redis. A proxy routes by SNI, which neither ioredis nor Node sends unasked, so each
 * server gets options with its own name.
 */
export class RedisTls {
  private constructor(private readonly files: ClientTls) {}

  static of({ tls, url }: RedisSettings, reloader?: Reloader): RedisTls | undefined {
    if (!tls && !url?.reveal().startsWith('rediss:')) return undefined;
    const files = new ClientTls(tls ?? {});
    reloader?.watch(files.reloadable('redis-tls', () => undefined));
    return new RedisTls(files);
  }

  /** ioredis reads these at each connect, and so gets the files that are in force. */
  optionsFor(host?: string): ConnectionOptions {
    const { files } = this;
    return {
      ...(host && { servername: serverNameOf(host) }),
      get secureContext() {
        return files.secureContext;
      },
    };
  }

  /** For the nodes that a Cluster announces. */
  clusterOptions(): ClusterOptions {
    return {
      natMap: (key) => {
        const address = addressIn(key);
        return { ...address, tls: this.optionsFor(address.host) };
      },
    };
  }

  /** For the Sentinels, and for the master that they name. */
  sentinelOptions(): RedisOptions {
    const optionsFor = (host: string): ConnectionOptions => this.optionsFor(host);
    class NamingConnector extends Sentinels {
      override connectToSentinel(address: Address, options?: RedisOptions): unknown {
        return super.connectToSentinel(address, { ...options, tls: optionsFor(address.host) });
      }
    }
    return {
      Connector: NamingConnector as unknown as RedisOptions['Connector'],
      enableTLSForSentinelMode: true,
      tls: this.optionsFor(),
      sentinelTLS: this.optionsFor(),
      natMap: (key) => {
        const address = addressIn(key);
        return { ...address, servername: serverNameOf(address.host) };
      },
    };
  }

  /** Why a handshake fails, if it does. It sends nothing, since a write can hide the server's alert. */
  async handshakeError(address: Address, timeoutMs: number): Promise<string | undefined> {
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const socket = await connectTls({ ...address, ...this.optionsFor(address.host) }, signal);
      const settled = setTimeout(() => socket.destroy(), REFUSAL_WITHIN_MS);
      await once(socket.resume(), 'close').finally(() => clearTimeout(settled));
      return undefined;
    } catch (error) {
      if (signal.aborted)
        return `no TLS handshake within ${timeoutMs / 1000} s; check that Redis is up and that this port speaks TLS`;
      return TransportError.from(error).message;
    }
  }
}

/** An error of ioredis, with plain words in place of OpenSSL's. */
export function redisErrorText(error: unknown, tls?: RedisTls): string {
  const { fault, message } = TransportError.from(error);
  if (fault === 'tls') return message;
  if (!isClosedByPeer(error)) return messageOf(error);
  const advice = tls
    ? 'check the client certificate, and that any proxy reaches Redis'
    : 'if this port speaks TLS, use rediss:// or set redis.tls';
  return `${message}; ${advice}`;
}

/** ioredis writes an IPv6 address without brackets. */
function addressIn(key: string): Address {
  const colon = key.lastIndexOf(':');
  return { host: key.slice(0, colon), port: Number(key.slice(colon + 1)) };
}
