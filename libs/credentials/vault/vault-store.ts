import { isDeepStrictEqual } from 'node:util';
import type { Clock } from '../../runtime/clock.js';
import type { Logger } from '../../telemetry/logger.js';
import { ABSENT, StoreReadOnlyError, StoreUnavailableError } from '../credential-store.js';
import { VersionConflictError } from '../credential-store.js';
import type { AccountRecord, CredentialStore, Note } from '../credential-store.js';
import { ACCOUNT_ID, ACCOUNT_ID_RULE, checkedName } from '../credentials.js';
import { parseCredentials, type Credentials } from '../credentials.js';
import { mapLimited } from '../map-limited.js';
import { toAccountRecord, toNote } from '../stored-values.js';
import { ReadDeniedError, type KvEngine, type KvEntry } from './kv-engine.js';
import { NoteKeeper } from './note-keeper.js';
import { RecentWrites } from './recent-writes.js';

// No account id starts with "_".
const NOTES_FOLDER = '_notes';
const READS_AT_ONCE = 8;
const REMOVE_ATTEMPTS = 10;
const DELETES_VERSIONS =
  'Vault deletes records here after a time (delete_version_after). An account that is not written ' +
  "again by then is removed, and so are the broker's notes unless a replica that may write is " +
  'running. Use a mount without that setting.';
const TOMBSTONE = { removed: 'by moex-token-broker' };

export class VaultStore implements CredentialStore {
  private readonly notesPath: string;
  private readonly recent: RecentWrites;
  private readonly noteKeeper: NoteKeeper;
  private ignoredNames: string[] = [];
  private readonly warned = new Set<string>();

  constructor(
    private readonly kv: KvEngine,
    private readonly path: string,
    clock: Clock,
    private readonly logger: Logger,
  ) {
    this.notesPath = `${path}/${NOTES_FOLDER}`;
    this.recent = new RecentWrites(clock);
    this.noteKeeper = new NoteKeeper(kv, clock, logger);
  }

  async verify(): Promise<void> {
    await this.kv.checkMount();
    await this.kv.list(this.path);
  }

  async list(): Promise<AccountRecord[]> {
    const records = await mapLimited(await this.listIds(), READS_AT_ONCE, (id) => this.read(id));
    return records.filter((record) => record !== undefined);
  }

  async listIds(): Promise<string[]> {
    const names = await this.namesIn(this.path);
    this.reportIgnored(names.filter((name) => !ACCOUNT_ID.test(name)));
    return names.filter((name) => ACCOUNT_ID.test(name));
  }

  async read(id: string): Promise<AccountRecord | undefined> {
    const entry = await this.entry(this.path, id);
    if (entry instanceof ReadDeniedError)
      return { id, version: ABSENT, damage: entry.message, versionLost: true };
    if (!entry?.data) return undefined;
    const { version } = entry;
    const { format = 1, ...fields } = entry.data;
    if (format === 1 || format === '1') return toAccountRecord(id, version, fields);
    return { id, version, damage: 'Its "format" is not 1. Upgrade this release, or correct it.' };
  }

  async write(id: string, credentials: Credentials, expectedVersion: number): Promise<number> {
    const { scopes, ...fields } = parseCredentials(credentials);
    return this.put(this.path, id, { ...fields, scopes: scopes.join(' ') }, expectedVersion);
  }

  async checkWritable(id: string): Promise<void> {
    await this.entryToChange(this.path, id);
    await this.kv.checkWritable(`${this.path}/${id}`);
  }

  /** Vault has no check-and-set for deleting, so a tombstone is written, and then deleted. */
  async remove(id: string, expectedVersion?: number): Promise<void> {
    for (let left = REMOVE_ATTEMPTS; left > 0; left--) {
      const current = liveVersion(await this.entryToChange(this.path, id));
      if (current !== (expectedVersion ?? current)) throw new VersionConflictError(id);
      if (current === ABSENT) return;
      const key = `${this.path}/${id}`;
      const { version } = (await this.kv.write(key, TOMBSTONE, current)) ?? {};
      if (version === undefined) continue;
      this.recent.add(key, { version });
      await this.kv.deleteVersion(key, version).catch((error: unknown) => {
        this.logger.warn({ account: id, error }, 'the account is removed, but shows in Vault');
      });
      return;
    }
    if (expectedVersion !== undefined) throw new VersionConflictError(id);
    throw new StoreUnavailableError(`"${id}" is being written by too many at once. Try again.`);
  }

  async listNotes(): Promise<string[]> {
    return (await this.namesIn(this.notesPath)).filter((name) => ACCOUNT_ID.test(name));
  }

  async readNote(name: string): Promise<Note | undefined> {
    const entry = await this.entry(this.notesPath, name);
    if (!(entry instanceof ReadDeniedError))
      return entry?.data && toNote(entry.version, entry.data);
    this.warnOnce(`Vault's policy must grant "read" on every note in ${this.notesPath}.`);
    return { version: ABSENT, fields: {}, denial: entry.message };
  }

  writeNote(name: string, fields: Note['fields'], expectedVersion: number): Promise<number> {
    return this.put(this.notesPath, name, { ...fields }, expectedVersion);
  }

  noteCommand(name: string): string {
    return `vault kv put ${this.kv.mount}/${this.notesPath}/${name}`;
  }

  warnings(): string[] {
    return [...this.warned];
  }

  close(): Promise<void> {
    this.noteKeeper.stop();
    return this.kv.close();
  }

  private async namesIn(folder: string): Promise<string[]> {
    const listed = (await this.kv.list(folder)).filter((name) => !name.endsWith('/'));
    return [...new Set([...listed, ...this.recent.namesIn(folder)])];
  }

  private async entry(
    folder: string,
    name: string,
  ): Promise<KvEntry | ReadDeniedError | undefined> {
    const key = `${folder}/${checkedName(name)}`;
    try {
      const entry = this.recent.newest(key, await this.kv.read(key));
      if (entry?.data?.removed === TOMBSTONE.removed) return { version: entry.version };
      this.watchDeletion(folder, key, entry);
      return entry;
    } catch (error) {
      if (error instanceof ReadDeniedError) return error;
      throw error;
    }
  }

  /** What cannot be read cannot be changed, since a write must name the version. */
  private async entryToChange(folder: string, name: string): Promise<KvEntry | undefined> {
    const entry = await this.entry(folder, name);
    if (entry instanceof ReadDeniedError) throw new StoreReadOnlyError(entry.message);
    return entry;
  }

  private async put(
    folder: string,
    name: string,
    data: Record<string, string>,
    expectedVersion: number,
  ): Promise<number> {
    // Read first: to Vault, a deleted key still has its version, and cas 0 fails over it.
    const entry = await this.entryToChange(folder, name);
    if (liveVersion(entry) !== expectedVersion) throw new VersionConflictError(name);
    const key = `${folder}/${name}`;
    const written = await this.kv.write(key, data, entry?.version ?? ABSENT);
    if (!written) throw new VersionConflictError(name);
    this.recent.add(key, written);
    this.watchDeletion(folder, key, written);
    return written.version;
  }

  private watchDeletion(folder: string, key: string, entry?: KvEntry): void {
    if (!entry?.deletion) return;
    this.warnOnce(DELETES_VERSIONS);
    if (folder === this.notesPath) this.noteKeeper.keep(key, entry);
  }

  private warnOnce(cause: string): void {
    if (!this.warned.has(cause)) this.logger.warn({ cause }, "Vault's set-up needs attention");
    this.warned.add(cause);
  }

  private reportIgnored(names: string[]): void {
    if (names.length > 0 && !isDeepStrictEqual(names, this.ignoredNames)) {
      const fields = { names: names.slice(0, 10), rule: ACCOUNT_ID_RULE };
      this.logger.warn(fields, 'records in Vault are ignored: their names are not account ids');
    }
    this.ignoredNames = names;
  }
}

function liveVersion(entry?: KvEntry): number {
  return entry?.data ? entry.version : ABSENT;
}
