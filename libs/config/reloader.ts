import { statSync } from 'node:fs';
import type { Logger } from '../telemetry/logger.js';
import { repeat, systemClock, type Cancel, type Clock } from '../runtime/clock.js';
import type { Validity } from '../tls/validity.js';
import { fileStamp } from './file-stamp.js';

const POLL_MS = 500;
const RETRY_MS = 2000;

/** Something made from files that can be made again while the process runs. */
export interface Reloadable {
  /** A fixed name for logs and metric labels, such as `server-tls`. */
  name: string;
  files: (string | undefined)[];
  /** Reads the files and puts them in force, or throws and leaves in force what it cannot replace. */
  reload(): void;
  /** The dates of the certificate that it has in force, which may not be the one on disk. */
  validity?(): Validity | undefined;
}

/** For the parts of a reload that do not depend on each other. Throws the first failure. */
export function runAll(...parts: (() => void)[]): void {
  const failures: unknown[] = [];
  for (const part of parts) {
    try {
      part();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

interface Watched {
  target: Reloadable;
  /** The files as they were at the last attempt, and at the last poll. */
  triedStamp: string;
  polledStamp: string;
  /** When to try again though the files are the same. */
  retryAtMs: number;
  failing: boolean;
  failures: number;
}

/**
 * Reloads what it watches when a file changes, and everything on SIGHUP. It polls, because change
 * notifications follow an inode and so miss Kubernetes' second symlink swap.
 */
export class Reloader {
  private readonly watched: Watched[] = [];
  private stopPolling?: Cancel;

  constructor(
    private readonly logger: Logger,
    private readonly clock: Clock = systemClock,
  ) {}

  watch(target: Reloadable): void {
    // Such as `--config /dev/stdin`: a second reading would find nothing, or wait for good.
    if (target.files.some(isStream)) return;
    const stamp = stampOf(target);
    this.watched.push({
      target,
      triedStamp: stamp,
      polledStamp: stamp,
      // The target read its files some time ago, and they may have changed since.
      retryAtMs: 0,
      failing: false,
      failures: 0,
    });
  }

  start(): void {
    this.stopPolling = repeat(this.clock, POLL_MS, () => this.reloadChanged());
    process.on('SIGHUP', this.reloadAll);
  }

  stop(): void {
    this.stopPolling?.();
    process.off('SIGHUP', this.reloadAll);
  }

  /** `failing` means the files on disk are not the ones in force. */
  status(): { name: string; failing: boolean; failures: number }[] {
    return this.watched.map(({ target, failing, failures }) => ({
      name: target.name,
      failing,
      failures,
    }));
  }

  validityOf(name: string): Validity | undefined {
    return this.watched.find(({ target }) => target.name === name)?.target.validity?.();
  }

  readonly reloadAll = (): void => {
    for (const each of this.watched) this.reload(each, true);
  };

  private reloadChanged(): void {
    for (const each of this.watched) {
      const stamp = stampOf(each.target);
      // Only files that have rested for one poll: the first half of a file may be valid alone.
      const rested = stamp === each.polledStamp;
      const changed = stamp !== each.triedStamp;
      each.polledStamp = stamp;
      if (rested && (changed || this.clock.monotonicMs() >= each.retryAtMs))
        this.reload(each, changed);
    }
  }

  /** A try with no new cause is logged and counted only if it ends differently from the last. */
  private reload(watched: Watched, hasNewCause: boolean): void {
    const { target, failing: wasFailing } = watched;
    watched.triedStamp = stampOf(target);
    try {
      target.reload();
      watched.failing = false;
      watched.retryAtMs = Infinity;
      if (hasNewCause || wasFailing) this.logger.info({ target: target.name }, 'reloaded');
    } catch (error) {
      watched.failing = true;
      // The cause may lie elsewhere: in a file that these name, or a date that has not come yet.
      watched.retryAtMs = this.clock.monotonicMs() + RETRY_MS;
      if (!hasNewCause && wasFailing) return;
      watched.failures += 1;
      this.logger.error(
        { target: target.name, error },
        'reload failed; the old files stay in force',
      );
    }
  }
}

function isStream(file: string | undefined): boolean {
  const found = file === undefined ? undefined : statSync(file, { throwIfNoEntry: false });
  return found !== undefined && !found.isFile() && !found.isDirectory();
}

function stampOf({ files }: Reloadable): string {
  return files.map((file) => (file === undefined ? '' : fileStamp(file))).join();
}
