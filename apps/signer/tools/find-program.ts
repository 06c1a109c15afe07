import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import type { ToolHost } from './tool.js';

const onWindows = process.platform === 'win32';
// What Node searches when there is no PATH.
const DEFAULT_PATH = '/usr/bin:/bin';

/** Whether a program could be started. It is not run: that might spend a PIN attempt. */
export function programExists(executable: string, { directory, environment }: ToolHost): boolean {
  const names = onWindows ? [executable, `${executable}.com`, `${executable}.exe`] : [executable];
  const folders = basename(executable) === executable ? searchPath(environment) : [''];
  return folders.some((folder) => names.some((name) => mayRun(resolve(directory, folder, name))));
}

function searchPath(environment: NodeJS.ProcessEnv): string[] {
  if (!onWindows) return (environment.PATH ?? DEFAULT_PATH).split(delimiter);
  // Windows spells it "Path", allows quotes in it, and looks in the working folder first.
  const [, path = ''] =
    Object.entries(environment).find(([name]) => name.toUpperCase() === 'PATH') ?? [];
  return ['', ...path.replaceAll('"', '').split(delimiter)];
}

function mayRun(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
