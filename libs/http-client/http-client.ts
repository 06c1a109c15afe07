import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Secret } from '../config/secret.js';
import type { Reloadable } from '../config/reloader.js';
import { ClientTls, type ClientTlsFiles } from '../tls/client-tls.js';
import { ConnectionPool } from './connection-pool.js';
import { Connector } from './connector.js';
import { Exchange, type HttpRequest } from './exchange.js';
import { readBody, statusIn, withoutInterim } from './reply.js';
import { TransportError } from './transport-error.js';

export type { HttpRequest };

const DEFAULT_MAX_REPLY_BYTES = 64 * 1024;
// Room for interim replies, ahead of the final status line.
const STATUS_SEARCH_BYTES = 16 * 1024;

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  /** Uncompressed and in UTF-8, whatever the headers say. */
  body: Buffer;
}

export interface ReplyTerms {
  timeoutMs: number;
  maxReplyBytes?: number;
  /** A status of 400 or more is returned even if the rest of its reply is broken, large or late. */
  errorNeedsNoBody?: boolean;
  /**
   * Any status, 101 included, is returned as soon as its headers are in, with an empty body. If the headers are
   * broken, large or late, the status is returned without them.
   */
  ignoreBody?: boolean;
}

/**
 * Every outbound HTTP call. It never follows a redirect, and repeats only a `repeatable` request.
 *
 * It is built on `node:http` because undici 7 fails a call on an unasked `100 Continue`, loses the
 * status of a reply with a broken header (a refused password would go uncounted), and adds 15 MB.
 * Only the consumers' client loads undici, to give Node's `fetch` a CA.
 */
export class HttpClient {
  private readonly tls: ClientTls;
  private readonly pools = new Map<string, ConnectionPool>();

  constructor(
    files: ClientTlsFiles = {},
    private readonly proxy?: Secret,
  ) {
    this.tls = new ClientTls(files);
  }

  /** Sends a request and reads the whole reply, within one deadline and a size cap. */
  async send(request: HttpRequest & ReplyTerms): Promise<HttpReply> {
    const { timeoutMs, maxReplyBytes = DEFAULT_MAX_REPLY_BYTES, ignoreBody } = request;
    // Node tells nothing of a reply until all of its headers have parsed.
    let start = '';
    const exchange = new Exchange(this.poolFor(request.url), request, (bytes) => {
      start += bytes.toString('latin1', 0, STATUS_SEARCH_BYTES - start.length);
    });
    let timeout: TransportError | undefined;
    const timer = setTimeout(() => {
      timeout = TransportError.timeout(timeoutMs, !exchange.sent);
      exchange.abort();
    }, timeoutMs);

    let reply: IncomingMessage | undefined;
    try {
      reply = await exchange.reply;
      const head = { status: reply.statusCode ?? 0, headers: reply.headers };
      const reading = readBody(reply, maxReplyBytes).finally(() => clearTimeout(timer));
      if (!ignoreBody) return { ...head, body: await reading };
      // It is still read, so that the connection can be used again.
      reading.catch(() => undefined);
      return { ...head, body: Buffer.alloc(0) };
    } catch (error) {
      clearTimeout(timer);
      reply ??= exchange.upgrade;
      const final = withoutInterim(start);
      const status = reply?.statusCode ?? statusIn(final);
      if (status && (ignoreBody || (request.errorNeedsNoBody && status >= 400)))
        return { status, headers: reply?.headers ?? {}, body: Buffer.alloc(0) };
      if (!status && final) throw TransportError.notHttp();
      throw timeout ?? TransportError.from(error);
    }
  }

  /** Sends a request, for a caller that reads the reply as a stream of the bytes that came. */
  start(request: HttpRequest): Exchange {
    return new Exchange(this.poolFor(request.url), request);
  }

  /** Keeps a connection to a URL's origin open ahead of need, for this long from now. */
  keepWarm(url: URL, durationMs: number): void {
    this.poolFor(url).keepWarm(durationMs);
  }

  /** Lets a `Reloader` put new TLS files in force for the requests sent afterwards. */
  reloadable(name: string): Reloadable {
    return this.tls.reloadable(name, () => {
      for (const pool of this.pools.values()) pool.retire();
      this.pools.clear();
    });
  }

  close(): void {
    for (const pool of this.pools.values()) pool.close();
    this.pools.clear();
  }

  private poolFor(url: URL): ConnectionPool {
    const { origin } = url;
    let pool = this.pools.get(origin);
    if (!pool) {
      pool = new ConnectionPool(new Connector(new URL(origin), this.tls.secureContext, this.proxy));
      this.pools.set(origin, pool);
    }
    return pool;
  }
}
