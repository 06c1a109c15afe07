import { statSync } from 'node:fs';

/** Changes whenever the file does, or a symlink on its path is swapped. */
export function fileStamp(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(file);
    return [ino, size, mtimeMs, ctimeMs].join(':');
  } catch {
    return 'unreadable';
  }
}
