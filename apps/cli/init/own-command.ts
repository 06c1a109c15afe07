import { realpathSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const NAME = 'moex-token-broker';

export const MAIN_SCRIPT = fileURLToPath(new URL('../main.js', import.meta.url));

/** The words that start this very installation in the user's own shell. */
export function ownCommand(): string[] {
  // What npx and npm scripts add to PATH ends with them.
  const folders = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((each) => !each.includes('node_modules'));
  const found = (name: string): string | undefined =>
    folders.map((each) => realPath(join(each, name))).find(Boolean);
  if (found(NAME) === MAIN_SCRIPT) return [NAME];
  const isNodeOnPath = (found('node') ?? found('node.exe')) === realPath(process.execPath);
  return [isNodeOnPath ? 'node' : process.execPath, MAIN_SCRIPT];
}

function realPath(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}
