import type { ServerResponse } from 'node:http';
import type { Clock } from '#libs/runtime/clock.js';

export const EVENT_STREAM_TYPE = 'text/event-stream';

const MAX_BACKLOG_BYTES = 16 * 1024;
const RECONNECT_MS = 1000;
const FAREWELL_MS = 2000;

/** One reply of server-sent events. It never queues for long: a reader that lags is cut off. */
export class EventChannel {
  constructor(
    private readonly reply: ServerResponse,
    private readonly clock: Clock,
  ) {
    reply.writeHead(200, {
      'content-type': EVENT_STREAM_TYPE,
      'cache-control': 'no-store',
      // The next stream then shows the caller's latest certificate, perhaps to another replica.
      connection: 'close',
    });
  }

  get isOpen(): boolean {
    return !this.reply.writableEnded && !this.reply.req.socket.destroyed;
  }

  /** `data` is one line. */
  send(event: string, data: string): void {
    this.write(`event: ${event}\ndata: ${data}\nretry: ${RECONNECT_MS}\n\n`);
  }

  heartbeat(): void {
    this.write(': heartbeat\n\n');
  }

  end(): void {
    if (!this.isOpen) return;
    const { socket } = this.reply.end().req;
    const spare = this.clock.after(FAREWELL_MS, () => socket.destroy());
    socket.once('close', spare);
  }

  private write(text: string): void {
    if (!this.isOpen) return;
    if (this.reply.writableLength > MAX_BACKLOG_BYTES) this.reply.req.socket.destroy();
    else this.reply.write(text);
  }
}
