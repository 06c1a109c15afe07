/** The writer process: it makes the calls that a hung disk or a stopped terminal never ends. */
import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { ShortWrite } from './destination.js';
import { causeOf } from './line-output.js';
import type { TargetState, WriterReply, WriterRequest, WriterTarget } from './writer-messages.js';

const PRIVATE = 0o600;
const TAIL_BYTES = 64 * 1024;
const MAX_LINKS = 8;
const RETRY_MS = 5;

const target = JSON.parse(process.argv[2] ?? '{}') as WriterTarget;
const file = target.file && inParentsView(target.file);
// A device or a named pipe has no past, and nothing should be made beside it.
const isStream = (): boolean => !!file && attempt(() => fs.statSync(file).isFile()) === false;
const lastLineFile = isStream() ? undefined : target.lastLineFile;

// A signal to the whole process group must leave it running for the service's last lines.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);

process.on('message', (request: WriterRequest) => {
  if (typeof request !== 'string') {
    reply({ state: inspect() });
    return;
  }
  const short = append(Buffer.from(request));
  reply({ short });
  if (!short) keepLastLine(request.slice(request.lastIndexOf('\n', request.length - 2) + 1));
});
reply({ started: true });

function reply(message: WriterReply): void {
  // The parent may be gone, and what it sent is still to be written.
  process.send?.(message, () => undefined);
}

function append(bytes: Buffer): ShortWrite | undefined {
  let writtenBytes = 0;
  const writeTo = (descriptor: number): void => {
    while (writtenBytes < bytes.length) writtenBytes += writeSome(descriptor, bytes, writtenBytes);
  };
  const cause = failureOf(() => {
    if (file) withFile(file, 'a', writeTo);
    else if (target.descriptor !== undefined) writeTo(1);
  });
  return cause === undefined ? undefined : { cause, writtenBytes };
}

function writeSome(descriptor: number, bytes: Buffer, offset: number): number {
  try {
    return fs.writeSync(descriptor, bytes, offset);
  } catch (error) {
    if (causeOf(error) !== 'EAGAIN') throw error;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    return 0;
  }
}

/** Over the old one, so that the file is never empty and needs no new space. */
function keepLastLine(line: string): string | undefined {
  if (!lastLineFile) return undefined;
  const { O_WRONLY, O_CREAT } = fs.constants;
  return failureOf(() =>
    withFile(lastLineFile, O_WRONLY | O_CREAT, (descriptor) => fs.writeSync(descriptor, line)),
  );
}

function inspect(): TargetState {
  const isDirectory = !!file && attempt(() => fs.statSync(file).isDirectory());
  // To open a named pipe would wait for its reader, and to close it would send that reader away.
  if (isStream() && !isDirectory) return { tail: '', lastLine: '' };
  const kept = lastLineFile && attempt(() => fs.readFileSync(lastLineFile, 'utf8'));
  return {
    fileError: append(Buffer.alloc(0))?.cause,
    tail: (file && attempt(() => withFile(file, 'r', readTail))) ?? '',
    lastLineError: keepLastLine(''),
    lastLine: kept?.split('\n')[0] ?? '',
  };
}

function readTail(descriptor: number): string {
  const bytes = Buffer.alloc(TAIL_BYTES);
  const start = Math.max(0, fs.fstatSync(descriptor).size - TAIL_BYTES);
  return bytes.toString('utf8', 0, fs.readSync(descriptor, bytes, 0, TAIL_BYTES, start));
}

/** `/dev/stderr`, `/dev/fd/3` and links to them name the service's descriptors, not this process's. */
function inParentsView(path: string): string {
  let step: string | undefined = path;
  for (let links = 0; step !== undefined && links < MAX_LINKS; links++) {
    const link: string = step;
    const descriptor = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(link)?.[1];
    if (descriptor) return `/proc/${process.ppid}/fd/${descriptor}`;
    step = attempt(() => resolve(dirname(link), fs.readlinkSync(link)));
  }
  return path;
}

function withFile<T>(path: string, flags: string | number, use: (descriptor: number) => T): T {
  const descriptor = fs.openSync(path, flags, PRIVATE);
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

function failureOf(call: () => unknown): string | undefined {
  try {
    call();
    return undefined;
  } catch (error) {
    return causeOf(error);
  }
}
