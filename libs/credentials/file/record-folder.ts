import type { Stats } from 'node:fs';
import { access, constants, mkdir, readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../../text/user-error.js';
import { systemClock } from '../../runtime/clock.js';
import { StoreReadOnlyError, StoreSetupError, StoreUnavailableError } from '../credential-store.js';
import { inheritOwner, swapFile, sweep, syncFolder } from './swap-file.js';

export const MAX_RECORD_BYTES = 1024 * 1024;

const WORK_FOLDER = '.writing';
const STORE_FILE = /\.(writing|account|note)$/;
const READ_ONLY_CODES = ['EROFS', 'EACCES', 'EPERM'];
// File times are coarse, so a file this young may change again and keep its times.
const SETTLING_MS = 2000;

export interface RecordFile {
  /** Empty when the file is too large to be a record, and absent when it may not be read. */
  text?: string;
  modifiedMs: number;
}

/** The files of a store. Every failure of the file system leaves here as an outage. */
export class RecordFolder {
  private readonly workFolder: string;
  /** Gone when the store is gone. A lost volume leaves its mount point, so once it can, it lies inside. */
  private landmark: string;

  constructor(readonly path: string) {
    this.workFolder = join(path, WORK_FOLDER);
    this.landmark = path;
  }

  /** An empty folder is left empty: it may be a mount point, which others must still see as one. */
  async open(): Promise<void> {
    const { path } = this;
    try {
      if (await mkdir(path, { recursive: true, mode: 0o700 })) await syncFolder(dirname(path));
      if (!(await readdir(path)).some((name) => STORE_FILE.test(name))) return;
    } catch (error) {
      throw new StoreSetupError(
        `${path} cannot be used as a folder (${codeOf(error) ?? 'no code'}). ` +
          'Check credentials.directory, and its owner and mode.',
      );
    }
    await this.write(() => sweep(this.workFolder)).catch((error: unknown) => {
      if (!(error instanceof StoreReadOnlyError)) throw error;
    });
  }

  async names(): Promise<string[]> {
    const names = await readdir(this.path).catch((error: unknown) => {
      throw outage(this.path, error);
    });
    if (names.includes(WORK_FOLDER)) this.landmark = this.workFolder;
    await this.checkPresent();
    return names;
  }

  /** Text that differs whenever the file does, or nothing if that cannot be promised yet. */
  async stamp(name: string): Promise<string | undefined> {
    const stats = await this.stat(name);
    if (!stats || systemClock.epochMs() - stats.ctimeMs < SETTLING_MS) return undefined;
    return [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
  }

  async read(name: string): Promise<RecordFile | undefined> {
    const stats = await this.stat(name);
    if (!stats) return undefined;
    const modifiedMs = stats.mtimeMs;
    if (stats.size > MAX_RECORD_BYTES) return { text: '', modifiedMs };
    try {
      return { text: await readFile(join(this.path, name), 'utf8'), modifiedMs };
    } catch (error) {
      if (codeOf(error) === 'EACCES') return { modifiedMs };
      throw outage(this.path, error);
    }
  }

  /** Writes only if the file is still as it was read. */
  async replace(name: string, expected: RecordFile | undefined, text: string): Promise<boolean> {
    const isUnchanged = async (): Promise<boolean> => {
      const found = await this.read(name);
      return found && expected ? found.text === expected.text : found === expected;
    };
    return this.write(() => swapFile(join(this.path, name), text, this.workFolder, isUnchanged));
  }

  /** Goes through a write of this text, up to the step that would replace the file. */
  async checkWritable(name: string, text: string): Promise<void> {
    await this.write(async () => {
      await access(this.path, constants.W_OK);
      await swapFile(join(this.path, name), text, this.workFolder, () => Promise.resolve(false));
    });
  }

  private async write<T>(work: () => Promise<T>): Promise<T> {
    try {
      if (this.landmark !== this.workFolder) {
        await this.checkPresent();
        const made = await mkdir(this.workFolder, { recursive: true, mode: 0o700 });
        if (made) await inheritOwner(this.workFolder);
        this.landmark = this.workFolder;
      }
      return await work();
    } catch (error) {
      if (error instanceof StoreUnavailableError) throw error;
      const isReadOnly = READ_ONLY_CODES.includes(codeOf(error) ?? '');
      throw isReadOnly ? readOnly(this.path) : outage(this.path, error);
    }
  }

  private async stat(name: string): Promise<Stats | undefined> {
    try {
      const stats = await stat(join(this.path, name));
      return stats.isFile() ? stats : undefined;
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ELOOP') throw outage(this.path, error);
      await this.checkPresent();
      return undefined;
    }
  }

  private async checkPresent(): Promise<void> {
    await access(this.landmark).catch((error: unknown) => {
      throw outage(this.path, error);
    });
  }
}

function outage(path: string, error: unknown): StoreUnavailableError {
  const code = codeOf(error) ?? 'no code';
  return new StoreUnavailableError(
    code === 'ENOENT'
      ? `The folder ${path}, or ${WORK_FOLDER} in it, is gone. Mount or restore it.`
      : `The folder ${path} cannot be used (${code}). Check its volume, free space and mode.`,
  );
}

function readOnly(path: string): StoreReadOnlyError {
  return new StoreReadOnlyError(
    `This user may not write to ${path}. Check its owner and mode, and how it is mounted.`,
  );
}
