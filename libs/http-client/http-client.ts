import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import https from 'node:https';
import type { SecureContext } from 'node:tls';
import type { Secret } from '../config/secret.js';
import type { Reloadable } from '../config/reloader.js';
import { ClientTls, type ClientTlsFiles } from '../tls/client-tls.js';
import { throughProxy } from './proxy.js';
import { readBody } from './reply.js';
import { TransportError } from './transport-error.js';

const DEFAULT_MAX_REPLY_BYTES = 64 * 1024;
// Below the five seconds after which many servers drop an idle connection.
const IDLE_CONNECTION_MS = 4000;

export interface HttpRequest {
  method: string;
  url: URL;
  /** Sent as it is, in place of the URL's normalised path and query. */
  rawPath?: string;
  headers?: OutgoingHttpHeaders;
  body?: string | Buffer;
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface ReplyTerms {
  timeoutMs: number;
  maxReplyBytes?: number;
  /** A status of 400 or more is returned even if the rest of its reply is broken, large or late. */
  errorNeedsNoBody?: boolean;
}

interface Connections {
  secureContext: SecureContext;
  plain: http.Agent;
  secure: https.Agent;
}

/**
 * Every outbound HTTP call. It never follows a redirect and never retries.
 *
 * It is built on `node:http` because undici 7 fails a call on an unasked `100 Continue`, loses the
 * status of a reply with a broken header (a refused password would go uncounted), and adds 15 MB.
 */
export class HttpClient {
  private readonly tls: ClientTls;
  private connections: Connections;

  constructor(
    files: ClientTlsFiles = {},
    private readonly proxy?: Secret,
  ) {
    this.tls = new ClientTls(files);
    this.connections = this.connect();
  }

  /** Sends a request and reads the whole reply, within one deadline and a size cap. */
  async send(request: HttpRequest & ReplyTerms): Promise<HttpReply> {
    const { timeoutMs, maxReplyBytes = DEFAULT_MAX_REPLY_BYTES } = request;
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), timeoutMs);
    let head = { status: 0, headers: {} };
    try {
      const reply = await this.open(request, deadline.signal, (status) => (head.status = status));
      head = { status: reply.statusCode ?? 0, headers: reply.headers };
      return { ...head, body: await readBody(reply, maxReplyBytes) };
    } catch (error) {
      if (request.errorNeedsNoBody && head.status >= 400) return { ...head, body: Buffer.alloc(0) };
      throw deadline.signal.aborted
        ? TransportError.timeout(timeoutMs)
        : TransportError.from(error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Sends a request and hands over the reply as a stream. */
  open(
    request: HttpRequest,
    signal: AbortSignal,
    onStatusLine?: (status: number) => void,
  ): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const outgoing = this.createRequest(request, signal);
      let atProxy = this.proxy !== undefined;
      // The proxy's own 403 must not pass for the server's.
      outgoing.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
        if (statusCode === 200) atProxy = false;
        else reject(TransportError.proxy(statusCode));
      });
      // Node tells nothing of a reply until all of its headers have parsed.
      outgoing.on('socket', (socket) => {
        if (atProxy || !onStatusLine) return;
        socket.prependOnceListener('data', (start: Buffer) => onStatusLine(statusIn(start)));
      });
      // Unheard, a switch of protocols would leave the request unsettled for good.
      outgoing.on('upgrade', (_, socket) => {
        socket.destroy();
        reject(TransportError.upgrade());
      });
      outgoing.on('error', (error) =>
        reject(atProxy ? TransportError.atProxy(error) : TransportError.from(error)),
      );
      outgoing.on('response', resolve).end(request.body);
    });
  }

  /** Lets a `Reloader` put new TLS files in force for the connections opened afterwards. */
  reloadable(name: string): Reloadable {
    // The old agents are not destroyed: their calls finish, and their idle sockets time out.
    return this.tls.reloadable(name, () => void (this.connections = this.connect()));
  }

  close(): void {
    this.connections.plain.destroy();
    this.connections.secure.destroy();
  }

  private connect(): Connections {
    const pooling = { keepAlive: true, timeout: IDLE_CONNECTION_MS };
    return {
      secureContext: this.tls.secureContext,
      plain: new http.Agent(pooling),
      secure: new https.Agent(pooling),
    };
  }

  private createRequest(request: HttpRequest, signal: AbortSignal): ClientRequest {
    const { method, url, rawPath = url.pathname + url.search, body } = request;
    const { secureContext, plain, secure } = this.connections;
    const isSecure = url.protocol === 'https:';
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
    const options: https.RequestOptions & { secureContext: SecureContext } = {
      method,
      path: rawPath,
      headers: { ...request.headers, ...length },
      agent: isSecure ? secure : plain,
      secureContext,
      signal,
      ...(this.proxy && throughProxy(this.proxy.reveal(), url, { secureContext, signal })),
    };
    return (isSecure ? https : http).request(url, options);
  }
}

function statusIn(start: Buffer): number {
  return Number(/^HTTP\/1\.\d (\d{3})/.exec(start.toString('latin1', 0, 12))?.[1] ?? 0);
}
