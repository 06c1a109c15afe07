import { createServer, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { onLoopback } from '../support/loopback.js';
import type { Scratch } from '../support/scratch.js';
import type { VaultServer } from '../support/vault-server.js';

export interface Reply {
  status: number;
  body?: string;
  headers?: Record<string, string>;
}

/**
 * A proxy before a real Vault, for what its free edition cannot be made to show: namespaces, a
 * standby that lags or redirects, and the replies of other versions.
 */
export class VaultFront {
  url = '';
  /** Answers in Vault's place, where it returns a reply. */
  intercept?: (request: IncomingMessage) => Reply | undefined;
  private readonly lastReads = new Map<string, Reply>();
  private lagging = false;

  private constructor(private readonly vault: VaultServer) {}

  static async start(scratch: Scratch, vault: VaultServer) {
    const front = new VaultFront(vault);
    const server = createServer((request, response) => {
      front.answer(request).then(
        ({ status, body, headers }) => response.writeHead(status, headers).end(body),
        () => response.destroy(),
      );
    });
    front.url = `http://${await onLoopback(scratch, server)}`;
    return front;
  }

  get credentials() {
    return { ...this.vault.credentials, url: this.url };
  }

  /** While it lags, a read that was made before gets the answer that it got then. */
  lag(lagging: boolean) {
    this.lagging = lagging;
  }

  private async answer(request: IncomingMessage): Promise<Reply> {
    const { method, url = '', headers } = request;
    const body = (await text(request)) || undefined;
    const stale = this.lagging && method === 'GET' ? this.lastReads.get(url) : undefined;
    const own = this.intercept?.(request) ?? stale;
    if (own) return own;
    const token = { 'x-vault-token': String(headers['x-vault-token'] ?? '') };
    const real = await fetch(this.vault.url + url, { method, body, headers: token });
    const reply = { status: real.status, body: await real.text() };
    if (method === 'GET') this.lastReads.set(url, reply);
    return reply;
  }
}
