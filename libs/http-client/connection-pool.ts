import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Connector } from './connector.js';
import { IdleTimeout } from './idle-timeout.js';
import { isClosedByPeer, TransportError } from './transport-error.js';

const SWEEP_MS = 100;
// Past this, a firewall may have dropped the connection without telling either end.
const REUSE_WITHIN_MS = 1000;
// Below the five seconds after which many servers drop an idle connection.
const KEEP_USED_MS = 4000;
const KEEP_SPARE_MS = 60_000;
const SPARE_CONNECT_MS = 10_000;
// Spares for a server that closes them sooner would mean connecting all the time.
const SHORTEST_SPARE_LIFE_MS = 4000;
const REPLACE_SPARE_AT = 0.8;

export interface Connection {
  socket: Socket;
  /** The server's idle timer cannot have started before this: the last request, or the connect. */
  activeAtMs: number;
  /** Absent while a request is on it. */
  idleSinceMs?: number;
  used: boolean;
  /** The time-out in the server's `Keep-Alive` header. */
  hintMs: number;
}

/**
 * The connections to one origin. One that is too old to be safe stays open for a while all the
 * same, since it shows how long the server waits. Servers keep real time, so no clock is injected.
 */
export class ConnectionPool {
  private readonly open = new Set<Connection>();
  /** Idle connections, oldest first: those that have carried a request, and those opened ahead. */
  private readonly used: Connection[] = [];
  private readonly spares: Connection[] = [];
  // Servers time the wait for a first request apart from the wait between requests.
  private readonly usedTimeout = new IdleTimeout(100, 5000);
  private readonly spareTimeout = new IdleTimeout(1000, 600_000);
  private warmUntilMs = 0;
  private openingSpare?: AbortController;
  private sweeper?: NodeJS.Timeout;
  private retired = false;

  constructor(private readonly connector: Connector) {}

  /** An idle connection that the server is not about to close, or any if a repeat would be safe. */
  take(repeatable: boolean): Connection | undefined {
    const nowMs = performance.now();
    const [used, spare] = [this.used.at(-1), this.spares.at(-1)];
    let taken: Connection | undefined;
    if (used && (repeatable || this.isSafeToReuse(used, nowMs))) taken = this.used.pop();
    else if (spare && nowMs - spare.activeAtMs < this.spareTimeout.safeMs(nowMs))
      taken = this.spares.pop();
    if (!taken) return undefined;
    taken.idleSinceMs = undefined;
    taken.socket.ref();
    return taken.socket.writable ? taken : this.take(repeatable);
  }

  /** A new connection. One that the server has already given up is replaced once, and never used. */
  async connect(signal: AbortSignal): Promise<Connection> {
    const connection = (await this.dialOpen(signal)) ?? (await this.dialOpen(signal));
    if (!connection) throw TransportError.closedUnused();
    return connection;
  }

  private async dialOpen(signal: AbortSignal): Promise<Connection | undefined> {
    const connection = await this.dial(signal);
    const nowMs = performance.now();
    if (nowMs - connection.activeAtMs < this.spareTimeout.safeMs(nowMs)) return connection;
    const { socket } = connection;
    const { bytesRead } = socket;
    // Two turns pass one poll for I/O, in which a close that has already arrived is seen.
    await nextTurn().then(nextTurn);
    if (socket.readable && socket.bytesRead === bytesRead) return connection;
    this.drop(connection);
    if (socket.errored && !isClosedByPeer(socket.errored))
      throw TransportError.unsent(socket.errored);
    return undefined;
  }

  private async dial(signal: AbortSignal): Promise<Connection> {
    const activeAtMs = performance.now();
    const socket = await this.connector.connect(signal);
    const connection: Connection = { socket, activeAtMs, used: false, hintMs: Infinity };
    const onClosing = (): void => this.dropIfIdle(connection);
    this.open.add(connection);
    // Bytes that answer no request, such as a parting 408, must not pass for the next one's reply.
    socket.on('data', onClosing).on('end', onClosing);
    socket.on('close', () => this.forget(connection));
    return connection;
  }

  release(connection: Connection): void {
    const { socket, used } = connection;
    if (this.retired || !socket.writable) return void socket.destroy();
    connection.idleSinceMs = performance.now();
    socket.unref();
    (used ? this.used : this.spares).push(connection);
    this.startSweeping();
  }

  /** Keeps a connection open ahead of need for this long, so that a lone request need not wait. */
  keepWarm(durationMs: number): void {
    this.warmUntilMs = performance.now() + durationMs;
    this.startSweeping();
  }

  /** Lets the requests under way finish, and keeps no connection after them. */
  retire(): void {
    this.retired = true;
    this.warmUntilMs = 0;
    this.openingSpare?.abort();
    for (const connection of [...this.used, ...this.spares]) this.drop(connection);
  }

  close(): void {
    this.retire();
    for (const { socket } of this.open) socket.destroy();
  }

  private isSafeToReuse(
    { activeAtMs, idleSinceMs = 0, hintMs }: Connection,
    nowMs: number,
  ): boolean {
    const safeMs = Math.min(this.usedTimeout.safeMs(nowMs), hintMs / 2);
    return nowMs - activeAtMs < safeMs && nowMs - idleSinceMs < REUSE_WITHIN_MS;
  }

  private dropIfIdle(connection: Connection): void {
    if (connection.idleSinceMs === undefined) return;
    const nowMs = performance.now();
    const timeout = connection.used ? this.usedTimeout : this.spareTimeout;
    timeout.sawClosed(nowMs - connection.idleSinceMs, nowMs);
    this.drop(connection);
  }

  private drop(connection: Connection): void {
    this.forget(connection);
    connection.socket.destroy();
  }

  private forget(connection: Connection): void {
    this.open.delete(connection);
    connection.idleSinceMs = undefined;
    const idle = connection.used ? this.used : this.spares;
    if (idle.includes(connection)) idle.splice(idle.indexOf(connection), 1);
  }

  private startSweeping(): void {
    // Each sweep waits for I/O once, so that a close that has already arrived is seen first.
    this.sweeper ??= setInterval(() => {
      const nowMs = performance.now();
      setImmediate(() => this.sweep(nowMs));
    }, SWEEP_MS).unref();
  }

  private sweep(nowMs: number): void {
    this.age(this.used, this.usedTimeout, KEEP_USED_MS, nowMs);
    this.age(this.spares, this.spareTimeout, KEEP_SPARE_MS, nowMs);
    // The oldest shows the time-out, the newest is for use, and the others are of no use.
    for (const spare of this.spares.slice(1, -1)) this.drop(spare);
    if (nowMs < this.warmUntilMs) {
      if (this.needsSpare(nowMs)) void this.openSpare();
    } else if (this.used.length + this.spares.length === 0) {
      clearInterval(this.sweeper);
      this.sweeper = undefined;
    }
  }

  private age(idle: Connection[], timeout: IdleTimeout, keepMs: number, nowMs: number): void {
    const idleMsOf = ({ idleSinceMs = nowMs }: Connection): number => nowMs - idleSinceMs;
    if (idle[0]) timeout.sawOpen(Math.min(idleMsOf(idle[0]), keepMs));
    while (idle[0] && idleMsOf(idle[0]) >= keepMs) this.drop(idle[0]);
  }

  private needsSpare(nowMs: number): boolean {
    if (this.openingSpare || this.spareTimeout.closesAfterMs(nowMs) < SHORTEST_SPARE_LIFE_MS)
      return false;
    const ageMs = nowMs - (this.spares.at(-1)?.activeAtMs ?? -Infinity);
    return ageMs > this.spareTimeout.safeMs(nowMs) * REPLACE_SPARE_AT;
  }

  private async openSpare(): Promise<void> {
    const opening = (this.openingSpare = new AbortController());
    const deadline = setTimeout(() => opening.abort(), SPARE_CONNECT_MS).unref();
    try {
      const spare = await this.dial(opening.signal);
      // A reset says that we are not welcome, where an orderly close tells of a time-out.
      spare.socket.once('error', () => {
        if (!spare.used) this.warmUntilMs = 0;
      });
      this.release(spare);
    } catch {
      // The next request meets the same failure, and reports it.
      this.warmUntilMs = 0;
    } finally {
      clearTimeout(deadline);
      this.openingSpare = undefined;
    }
  }
}
