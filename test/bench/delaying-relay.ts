import { connect, createServer, type Socket } from 'node:net';
import { onLoopback } from '../support/loopback.js';
import type { Scratch } from '../support/scratch.js';

/** Puts a loopback port a round trip away, TCP's own handshake included. Returns `host:port`. */
export function startDelayingRelay(scratch: Scratch, port: number, roundTripMs: number) {
  const pass = (from: Socket, to: Socket) => {
    const later = (step: () => void) => setTimeout(step, roundTripMs / 2);
    from.on('data', (bytes) => later(() => to.write(bytes)));
    from.on('error', () => undefined).on('close', () => later(() => to.end()));
  };
  const relay = createServer({ noDelay: true }, (near) =>
    setTimeout(() => {
      const far = connect({ port, host: '127.0.0.1', noDelay: true });
      pass(near, far);
      pass(far, near);
    }, roundTripMs),
  );
  return onLoopback(scratch, relay);
}
