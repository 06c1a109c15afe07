import { statSync } from 'node:fs';
import type { Logger } from '../telemetry/logger.js';
import { repeat, systemClock, type Cancel, type Clock } from '../runtime/clock.js';
import { fileStamp } from './file-stamp.js';

const POLL_MS = 500;
const RETRY_MS = 2000;

/** Something made from files that can be made again while the process runs. */
export interface Reloadable {
  /** A fixed name for logs and metric labels, such as `server-tls`. */
  name: string;
  files: (string | undefined)[];
  /** Reads the files and puts them in force, or throws and changes nothing. */
  reload(): void;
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
      // The cause may lie elsewhere: in a file that these name, or a shortage of descriptors.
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
