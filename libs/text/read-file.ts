import { closeSync, openSync, readSync } from 'node:fs';
import { decodeSecret, decodeWithFallback } from './decode-text.js';
import { codeOf, messageOf, UserError } from './user-error.js';

const MAX_FILE_MIB = 16;
const CHUNK_BYTES = 16 * 1024;

const ADVICE: Record<string, string> = {
  ENOENT: 'does not exist. Check the path.',
  EISDIR: 'is a folder. Name a file in it.',
  EACCES: 'is not readable by this user. Check its owner and mode.',
};

/** Reads a file that the user named, with errors that say what to do. */
export function readUserFile(path: string): Buffer {
  try {
    const bytes = readUpTo(path, MAX_FILE_MIB * 1024 * 1024);
    if (bytes) return bytes;
  } catch (error) {
    throw unreadableFile(path, error);
  }
  throw new UserError(
    `${path} is larger than ${MAX_FILE_MIB} MiB. Check that it is the right file.`,
  );
}

export function unreadableFile(path: string, error: unknown): UserError {
  const advice = ADVICE[codeOf(error) ?? ''] ?? `cannot be read: ${messageOf(error)}`;
  return new UserError(`${path} ${advice}`);
}

/** Counts as it reads, since a pipe or a device does not tell its size. */
function readUpTo(path: string, maxBytes: number): Buffer | undefined {
  const descriptor = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let size = 0; size <= maxBytes;) {
      const chunk = Buffer.alloc(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, length));
      size += length;
    }
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** For a file that has other letters than ASCII only in its comments, such as a key file. */
export function readTextFile(path: string): string {
  return decodeWithFallback(readUserFile(path), path);
}

export function readSecretFile(path: string): string {
  const secret = decodeSecret(readUserFile(path), path);
  // `echo pin > file` leaves one on Windows, and either guess could spend a PIN's few tries.
  if (secret === secret.trim()) return secret;
  throw new UserError(
    `${path} has a space before or after the secret. Remove it or, if it belongs to the secret, ` +
      'give the secret in place, in quotes.',
  );
}
