import { createHash } from 'node:crypto';
import { lstat, mkdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemClock } from '../../runtime/clock.js';
import type { Marks } from '../credential-store.js';

/** Five wrong secret ids lock a role, and Vault forgets them after 15 quiet minutes. */
export const SECRET_ID_PAUSE_MS = 16 * 60_000;
// Two, so that one restart finds out that the role was corrected in Vault.
const MOST_REFUSALS = 2;
// Enough to tell secret ids apart, and too little to learn one from.
const NAME_HEX_DIGITS = 10;

/**
 * Keeps a crash loop, or a command run again and again, from locking an AppRole for the fleet. It
 * counts a secret id's refusals on this host and, where there is one, in Redis.
 */
export class SecretIdGuard {
  private readonly places: Marks[];

  /** `role` names the Vault, and the method's mount in it. */
  constructor(
    private readonly role: string,
    shared?: Marks,
  ) {
    this.places = [temporaryFiles, ...(shared ? [shared] : [])];
  }

  async allows(proof: string): Promise<boolean> {
    return (await this.refusals(proof)) < MOST_REFUSALS;
  }

  async noteRefused(proof: string): Promise<void> {
    const text = `1 ${(await this.refusals(proof)) + 1}`;
    await Promise.allSettled(
      this.places.map((place) => place.write(this.nameOf(proof), text, SECRET_ID_PAUSE_MS)),
    );
  }

  private async refusals(proof: string): Promise<number> {
    const texts = await Promise.all(
      this.places.map((place) => place.read(this.nameOf(proof)).catch(() => undefined)),
    );
    return Math.max(...texts.map((text) => Number(/^1 (\d+)$/.exec(text ?? '')?.[1] ?? 0)));
  }

  private nameOf(proof: string): string {
    const digest = createHash('sha256').update(`${this.role}\n${proof}`).digest('hex');
    return `refused-secret-id-${digest.slice(0, NAME_HEX_DIGITS)}`;
  }
}

/** A pod keeps its /tmp across the restarts of its containers. */
const temporaryFiles: Marks = {
  async read(name) {
    const path = join(await ownFolder(), name);
    const ageMs = systemClock.epochMs() - (await stat(path)).mtimeMs;
    if (Math.abs(ageMs) < SECRET_ID_PAUSE_MS) return readFile(path, 'utf8');
    await rm(path);
    return undefined;
  },

  async write(name, text) {
    await mkdir(folderPath(), { recursive: true, mode: 0o700 });
    await writeFile(join(await ownFolder(), name), text, { mode: 0o600 });
  },
};

function folderPath(): string {
  return join(tmpdir(), `moex-token-broker-${process.getuid?.() ?? 'user'}`);
}

/** Other users can make a folder or a link of that name, and must not steer what is written. */
async function ownFolder(): Promise<string> {
  const stats = await lstat(folderPath());
  if (stats.isDirectory() && stats.uid === (process.getuid?.() ?? stats.uid)) return folderPath();
  throw new Error(`${folderPath()} is not this user's folder`);
}
