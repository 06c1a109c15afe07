import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Destination } from './destination.js';
import type { LineOutput } from './line-output.js';
import { LineQueue } from './line-queue.js';
import { NonBlockingDescriptor } from './non-blocking-descriptor.js';
import { WriterProcess } from './writer-process.js';

const DESCRIPTORS = { stdout: 1, stderr: 2 } as const;
type StreamName = keyof typeof DESCRIPTORS;

const queues = new Map<StreamName, LineQueue>();

/** The process's one queue for standard output, which the log and the audit trail share. */
export function standardOutput(): LineOutput {
  return queueFor('stdout');
}

/** Unlike `console.error`, it does not wait for a stopped terminal or a hung disk. */
export function printError(text: string): void {
  queueFor('stderr').write(`${text}\n`, () => undefined);
}

/** Node prints its own warnings with a write that can block. */
export function queueProcessWarnings(): void {
  // Under --no-warnings there is no listener.
  if (process.listenerCount('warning') === 0) return;
  process.removeAllListeners('warning');
  process.on('warning', ({ name, message }) => printError(`${name}: ${message}`));
}

/** Call it just before the process exits. */
export async function closeStandardStreams(): Promise<void> {
  await Promise.all([...queues.values()].map((queue) => queue.close()));
}

function queueFor(name: StreamName): LineQueue {
  const known = queues.get(name);
  if (known) return known;
  const queue = new LineQueue(destinationFor(name));
  queues.set(name, queue);
  process.once('exit', () => queue.writeAtExit());
  return queue;
}

function destinationFor(name: StreamName): Destination {
  const descriptor = DESCRIPTORS[name];
  if (process.platform === 'win32' || isatty(descriptor) || fstatSync(descriptor).isFile())
    return new WriterProcess({ descriptor });
  // Node has no public call for this. A device such as /dev/null has no handle, and needs none.
  const { _handle: handle } = process[name] as {
    _handle?: { setBlocking?: (isBlocking: boolean) => void };
  };
  return new NonBlockingDescriptor(descriptor, () => handle?.setBlocking?.(false));
}
