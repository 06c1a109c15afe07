import type { Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import type { Secret } from '../config/secret.js';
import { openTunnel } from './proxy.js';
import { addressOf, connectTcp, connectTls } from './sockets.js';

/** Opens connections to one origin, through the proxy if there is one, and resumes TLS sessions. */
export class Connector {
  private session?: Buffer;

  constructor(
    private readonly origin: URL,
    private readonly secureContext: SecureContext,
    private readonly proxy?: Secret,
  ) {}

  /** Rejects with a `TransportError` whose `neverSent` is true. */
  async connect(signal: AbortSignal): Promise<Socket> {
    const { origin, secureContext, proxy, session } = this;
    const address = addressOf(origin);
    const socket = proxy && (await openTunnel(proxy.reveal(), origin, secureContext, signal));
    if (origin.protocol !== 'https:') return socket ?? connectTcp(address, signal);
    try {
      const options = { ...address, socket, secureContext, session, ALPNProtocols: ['http/1.1'] };
      const secure = await connectTls(options, signal);
      return secure.on('session', (next: Buffer) => (this.session = next));
    } catch (error) {
      this.session = undefined;
      socket?.destroy();
      throw error;
    }
  }
}
