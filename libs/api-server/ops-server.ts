import {
  createServer,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type ServerResponse,
} from 'node:http';
import type { Logger } from '../telemetry/logger.js';
import { listen } from './listen.js';
import type { ListenSettings } from './server-settings.js';

const MAX_CONNECTIONS = 256;
const REQUEST_MS = 10_000;
const MAX_UNSENT_LENGTH = 64 * 1024 * 1024;

export interface Page {
  status?: number;
  headers?: OutgoingHttpHeaders;
  body: string;
}

export interface OpsOptions {
  metrics: { render(): Promise<Page> };
  isReady: () => boolean;
  whyNotReady?: () => string | undefined;
  /** More pages, by path. */
  pages?: Record<string, (query: URLSearchParams) => Page>;
  logger: Logger;
}

/** The plain-HTTP port for probes and Prometheus. It is read-only and shows no secret. */
export class OpsServer {
  private readonly pages: Map<string, (query: URLSearchParams) => Page | Promise<Page>>;
  /** The length of each page that its client has not yet taken, oldest first. */
  private readonly unsent = new Map<ServerResponse, number>();
  private readonly server = createServer(
    { headersTimeout: REQUEST_MS, requestTimeout: REQUEST_MS, connectionsCheckingInterval: 1000 },
    (request, reply) => void this.answer(request, reply),
  );

  constructor(private readonly options: OpsOptions) {
    const { metrics, isReady, whyNotReady, pages } = options;
    this.server.maxConnections = MAX_CONNECTIONS;
    // The other timeouts watch only what a client sends, not whether it takes the reply.
    this.server.timeout = REQUEST_MS;
    this.pages = new Map(
      Object.entries({
        '/metrics': () => metrics.render(),
        '/healthz': () => ({ body: 'ok\n' }),
        '/readyz': () =>
          isReady()
            ? { body: 'ready\n' }
            : {
                status: 503,
                body: `${['not ready', whyNotReady?.()].filter(Boolean).join(': ')}\n`,
              },
        ...pages,
      }),
    );
  }

  /** Returns the server's URL. */
  async listen(settings: ListenSettings): Promise<string> {
    return `http://${await listen(this.server, settings)}`;
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.server.closeAllConnections();
    await closed;
  }

  private async answer(request: IncomingMessage, reply: ServerResponse): Promise<void> {
    // A pipelined request gets its page only when the reply before it has gone.
    if (!reply.socket) await new Promise((resolve) => reply.once('socket', resolve));
    if (request.socket.destroyed) return;
    const { status = 200, headers, body } = await this.pageFor(request);
    reply.writeHead(status, {
      'content-type': 'text/plain; charset=utf-8',
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      ...headers,
    });
    this.makeRoomFor(reply, body.length);
    reply.end(body);
  }

  /** Drops the clients that have left their pages unread the longest, so that memory is bounded. */
  private makeRoomFor(reply: ServerResponse, length: number): void {
    if (reply.destroyed) return;
    let total = [...this.unsent.values()].reduce((sum, each) => sum + each, length);
    for (const [oldest, itsLength] of this.unsent) {
      if (total <= MAX_UNSENT_LENGTH) break;
      total -= itsLength;
      this.unsent.delete(oldest);
      oldest.destroy();
    }
    this.unsent.set(reply, length);
    reply.once('close', () => this.unsent.delete(reply));
  }

  private async pageFor({ method, url = '' }: IncomingMessage): Promise<Page> {
    const [path = '', query] = url.split(/\?(.*)/s);
    const page = this.pages.get(path);
    if (!page) return { status: 404, body: `Try ${[...this.pages.keys()].join(', ')}\n` };
    if (method !== 'GET' && method !== 'HEAD') {
      return { status: 405, headers: { allow: 'GET, HEAD' }, body: 'This port is read-only.\n' };
    }
    try {
      return await page(new URLSearchParams(query));
    } catch (error) {
      this.options.logger.error({ error }, 'ops page failed');
      return { status: 500, body: 'The page failed. See the log.\n' };
    }
  }
}
