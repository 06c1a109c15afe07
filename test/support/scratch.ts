import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Collects what a test starts, and undoes it in reverse order. */
export class Scratch {
  private readonly undos: (() => unknown)[] = [];

  defer(undo: () => unknown) {
    this.undos.push(undo);
  }

  directory() {
    const path = mkdtempSync(join(tmpdir(), 'moex-test-'));
    this.defer(() => rmSync(path, { recursive: true, force: true }));
    return path;
  }

  readonly dispose = async () => {
    const errors = [];
    for (const undo of this.undos.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  };
}

const givenPorts = new Set<number>();

/**
 * A port below those that the system hands out, so that no outgoing connection takes it before a
 * server starts on it, or while that server is stopped.
 */
export async function freePort(): Promise<number> {
  const port = randomInt(10_100, 32_768);
  if (givenPorts.has(port)) return freePort();
  givenPorts.add(port);
  const server = createServer();
  const isFree = await new Promise<boolean>((resolve) => {
    server.once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
  return isFree ? port : freePort();
}
