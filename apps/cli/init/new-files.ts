import { lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { codeOf, UserError } from '#libs/text/user-error.js';
import type { Files } from '../setup/plan.js';

// A list of what is public, so that a new kind of file is private until it is added.
const PUBLIC = /\.(crt|csr|yaml|hcl|sh|service)$/;

export function isPrivate(name: string): boolean {
  return !PUBLIC.test(name);
}

/** An absolute path that can stand in a line of a script or a unit. */
export function folderPath(folder: string): string {
  const path = resolve(folder);
  if (folder !== '' && !/\p{Cc}/u.test(path)) return path;
  throw new UserError("The folder's name is empty, or has a control character. Choose another.");
}

/** Writes all of the files or none. `reserved` are names that something else is about to take. */
export function writeNewFiles(folder: string, files: Files, reserved: string[] = []): void {
  const written: string[] = [];
  try {
    mkdirSync(folder, { recursive: true });
    refuseExisting(folder, [...Object.keys(files), ...reserved]);
    for (const [name, content] of Object.entries(files)) {
      const path = join(folder, name);
      writeFileSync(path, content, { flag: 'wx', mode: isPrivate(name) ? 0o600 : 0o644 });
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    if (error instanceof UserError) throw error;
    throw new UserError(
      `Cannot write to ${folder} (${codeOf(error) ?? 'unknown cause'}). Name a folder that you may write to.`,
    );
  }
}

export function refuseExisting(folder: string, names: string[]): void {
  const taken = names.filter((name) => isTaken(join(folder, name)));
  if (taken.length === 0) return;
  throw new UserError(
    `${folder} already has ${taken.join(', ')}. Nothing was written, since nothing is ever overwritten. Use another folder, or move them away.`,
  );
}

/** A link that leads nowhere takes its name too. */
function isTaken(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}
