import { mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { MAX_OUTPUT_BYTES } from '#libs/runtime/run-program.js';
import type { Workspace } from './tool.js';

/** Lends a folder that only this user can enter, with the content in it, and always removes it. */
export async function withWorkspace<T>(
  content: Buffer,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const directory = await mkdtemp(resolve(tmpdir(), 'moex-signer-'));
  try {
    const input = join(directory, 'content.txt');
    await writeFile(input, content, { mode: 0o600 });
    const output = join(directory, 'content.p7s');
    return await work({ directory, input, output, log: join(directory, 'messages.txt') });
  } finally {
    // On Windows, a virus scanner may hold a new file for a moment.
    await rm(directory, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Empty if the program did not write the file, or wrote too much. */
export async function readOutput(file: string): Promise<Buffer> {
  const found = await stat(file).catch(() => undefined);
  return found?.isFile() && found.size <= MAX_OUTPUT_BYTES ? readFile(file) : Buffer.alloc(0);
}
