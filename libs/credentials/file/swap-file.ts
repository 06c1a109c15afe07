/**
 * Check-and-set of a file between processes, with a lock that is always safe to break.
 *
 * The lock is a folder that holds the writer's new file. Renaming a folder fails unless the target
 * is absent or empty, so one writer has it at a time. The writer commits by renaming its file out
 * of the lock, which also frees it. A waiter breaks a lock by deleting the file in it, after which
 * the holder, dead or only slow, has nothing to commit. So neither clocks nor process ids matter.
 */
import { randomUUID } from 'node:crypto';
import { chown, mkdir, open, readdir, rename, rm, rmdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../text/user-error.js';
import { sleep, systemClock } from '../../runtime/clock.js';

const POLL_MS = 10;
const POLLS_BEFORE_BREAKING = 50;
const ABANDONED_AFTER_MS = 3_600_000;

/** Replaces a file if `isUnchanged` holds under the lock. False means that nothing was written. */
export async function swapFile(
  path: string,
  content: string,
  workFolder: string,
  isUnchanged: () => Promise<boolean>,
): Promise<boolean> {
  const writer = randomUUID();
  const draft = join(workFolder, writer);
  const lock = join(workFolder, `${basename(path)}.lock`);
  try {
    await writeDraft(draft, writer, content);
    await acquire(draft, lock);
    if (!(await isUnchanged())) return false;
    if (!(await succeeds(rename(join(lock, writer), path), 'ENOENT'))) return false;
    await syncFolder(dirname(path));
    return true;
  } finally {
    // Tidying only: whatever stays is broken or swept by a later writer.
    await Promise.allSettled([
      rm(draft, { recursive: true, force: true }),
      rm(join(lock, writer), { force: true }).then(() => rmdir(lock)),
    ]);
  }
}

/** Deletes what killed writers left long ago. */
export async function sweep(workFolder: string): Promise<void> {
  const sweepOne = async (path: string): Promise<void> => {
    const ageMs = systemClock.epochMs() - (await stat(path)).mtimeMs;
    if (ageMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true });
  };
  const names = await readdir(workFolder);
  await Promise.allSettled(names.map((name) => sweepOne(join(workFolder, name))));
}

/** What root writes must stay readable by a broker that runs as the folder's owner. */
export async function inheritOwner(path: string): Promise<void> {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = await stat(dirname(path));
  if (uid !== 0) await chown(path, uid, gid);
}

export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

async function writeDraft(draft: string, name: string, content: string): Promise<void> {
  await mkdir(draft, 0o700);
  await inheritOwner(draft);
  const file = await open(join(draft, name), 'wx', 0o600);
  try {
    await inheritOwner(join(draft, name));
    await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function acquire(draft: string, lock: string): Promise<void> {
  let watched: string | undefined;
  let polls = 0;
  while (!(await succeeds(rename(draft, lock), 'ENOTEMPTY', 'EEXIST'))) {
    const [holder] = await readdir(lock).catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return [];
      throw error;
    });
    polls = holder === watched ? polls + 1 : 0;
    watched = holder;
    if (holder !== undefined && polls >= POLLS_BEFORE_BREAKING) {
      await rm(join(lock, holder), { force: true });
    } else {
      await sleep(systemClock, POLL_MS);
    }
  }
}

async function succeeds(call: Promise<void>, ...expectedCodes: string[]): Promise<boolean> {
  try {
    await call;
    return true;
  } catch (error) {
    if (expectedCodes.includes(codeOf(error) ?? '')) return false;
    throw error;
  }
}
