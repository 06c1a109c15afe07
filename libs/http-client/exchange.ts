import { request as createRequest, type ClientRequest, type IncomingMessage } from 'node:http';
import type { OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import type { Connection, ConnectionPool } from './connection-pool.js';
import { isClosedByPeer, TransportError } from './transport-error.js';

const BODILESS_METHODS = new Set(['GET', 'HEAD', 'DELETE', 'OPTIONS']);
// Less than this goes out in one write, before any reply can have come.
const LARGE_BODY_BYTES = 8 * 1024;

export interface HttpRequest {
  method: string;
  url: URL;
  /** Sent as it is, in place of the URL's normalised path and query. */
  rawPath?: string;
  /** By name, or as a flat list of names and values. */
  headers?: OutgoingHttpHeaders | string[];
  body?: string | Buffer;
  /** It changes nothing, so it is sent once more if an idle connection turns out to be closed. */
  repeatable?: boolean;
}

/** One request on its way, and the head of its reply. */
export class Exchange {
  /** Rejects with a `TransportError`. */
  readonly reply: Promise<IncomingMessage>;
  /** False for as long as nothing of the request can have reached the server. */
  sent = false;
  /** The head of a 101, for which `reply` rejects, since no HTTP follows it. */
  upgrade?: IncomingMessage;
  private resolve!: (reply: IncomingMessage) => void;
  private reject!: (error: unknown) => void;
  private connecting?: AbortController;
  private outgoing?: ClientRequest;
  private aborted = false;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly request: HttpRequest,
    /** Hears the reply's bytes as they come, before they are parsed. */
    private readonly onBytes?: (bytes: Buffer) => void,
  ) {
    this.reply = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    const idle = pool.take(request.repeatable === true);
    if (idle) this.sendOn(idle, request.repeatable === true);
    else this.connect();
  }

  /** Ends it at any stage, a reply that is being read included. */
  abort(): void {
    this.aborted = true;
    this.connecting?.abort();
    this.outgoing?.destroy();
  }

  private connect(): void {
    this.connecting = new AbortController();
    this.pool.connect(this.connecting.signal).then(
      (connection) => this.sendOn(connection, false),
      (error: unknown) => this.reject(this.sent ? TransportError.afterSending(error) : error),
    );
  }

  private sendOn(connection: Connection, mayRepeat: boolean): void {
    const { socket } = connection;
    const { body } = this.request;
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    let outgoing: ClientRequest;
    try {
      if (this.aborted) throw new Error('aborted');
      outgoing = this.outgoing = createRequestOn(socket, this.request, bytes);
    } catch (error) {
      this.pool.release(connection);
      this.reject(TransportError.unsent(error));
      return;
    }
    if (bytes && bytes.length > LARGE_BODY_BYTES) readBeforeFailingWrites(socket);
    if (this.onBytes) socket.on('data', this.onBytes);
    const readBefore = mayRepeat ? socket.bytesRead : -1;
    this.sent = true;
    connection.used = true;
    connection.activeAtMs = performance.now();

    outgoing.on('response', (reply) => {
      connection.hintMs = keepAliveHintMs(reply.rawHeaders);
      // A server that has answered early may never read the rest.
      if (!outgoing.writableFinished)
        reply.on('end', () => {
          if (!outgoing.writableFinished) socket.destroy();
        });
      this.resolve(reply);
    });
    outgoing.on('error', (error) => {
      const wasClosedIdle = isClosedByPeer(error) && socket.bytesRead === readBefore;
      if (wasClosedIdle && !this.aborted) this.connect();
      else this.reject(TransportError.from(error));
    });
    // Unheard, a switch of protocols would leave the request unsettled for good.
    outgoing.on('upgrade', (reply) => {
      this.upgrade = reply;
      socket.destroy();
      this.reject(TransportError.upgrade());
    });
    outgoing.on('close', () => {
      if (this.onBytes) socket.off('data', this.onBytes);
      if (this.outgoing === outgoing) this.outgoing = undefined;
      this.pool.release(connection);
    });
    outgoing.end(bytes);
  }
}

function createRequestOn(socket: Socket, request: HttpRequest, body?: Buffer): ClientRequest {
  const { method, url, rawPath: path = url.pathname + url.search, headers: given = [] } = request;
  const listed = Array.isArray(given) ? given : flatten(given, url);
  const headers = ['host', url.host, ...listed, 'connection', 'keep-alive'];
  // Last, because Node re-encodes a Content-Disposition that follows it.
  if (body || !BODILESS_METHODS.has(method)) headers.push('content-length', `${body?.length ?? 0}`);
  const outgoing = createRequest({ method, path, headers, createConnection: () => socket });
  // Node closes the connection after a request that has no agent.
  outgoing.shouldKeepAlive = true;
  return outgoing;
}

function flatten(headers: OutgoingHttpHeaders, { username, password }: URL): string[] {
  const login = username && Buffer.from(decodeURIComponent(`${username}:${password}`));
  const all = { ...(login && { authorization: `Basic ${login.toString('base64')}` }), ...headers };
  return Object.entries(all).flatMap(([name, values = []]) =>
    [values].flat().flatMap((value) => [name, String(value)]),
  );
}

function keepAliveHintMs(rawHeaders: string[]): number {
  const at = rawHeaders.findIndex(
    (text, index) => text.length === 10 && index % 2 === 0 && text.toLowerCase() === 'keep-alive',
  );
  if (at === -1) return Infinity;
  return Number(/timeout=(\d+)/i.exec(rawHeaders[at + 1] ?? '')?.[1] ?? Infinity) * 1000;
}

const readingFirst = new WeakSet<Socket>();

/**
 * A server may answer and close without reading a large body. Node drops a socket at its first
 * failed write, with that answer unread, so the failure is held back until I/O has been polled.
 */
function readBeforeFailingWrites(socket: Socket): void {
  if (readingFirst.has(socket)) return;
  readingFirst.add(socket);
  const delayed =
    (done: (error?: Error | null) => void) =>
    (error?: Error | null): void =>
      error ? void setImmediate(() => setImmediate(done, error)) : done();
  const [write, writev] = [socket._write.bind(socket), socket._writev?.bind(socket)];
  socket._write = (chunk, encoding, done) => write(chunk, encoding, delayed(done));
  socket._writev = writev && ((chunks, done) => writev(chunks, delayed(done)));
}
