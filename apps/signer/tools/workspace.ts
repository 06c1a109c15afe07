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
    return await work({ directory, input, output: join(directory, 'content.p7s') });
  } finally {
    // On Windows, a virus scanner may hold a new file for a moment.
    await rm(directory, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** Empty if the program wrote no output file, or one too large to be a signature. */
export async function readOutput({ output }: Workspace): Promise<Buffer> {
  const found = await stat(output).catch(() => undefined);
  return found?.isFile() && found.size <= MAX_OUTPUT_BYTES ? readFile(output) : Buffer.alloc(0);
}
