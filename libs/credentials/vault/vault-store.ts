import { isDeepStrictEqual } from 'node:util';
import type { Logger } from '../../telemetry/logger.js';
import { ABSENT, StoreUnavailableError, VersionConflictError } from '../credential-store.js';
import type { AccountRecord, CredentialStore, Note } from '../credential-store.js';
import { ACCOUNT_ID, ACCOUNT_ID_RULE, checkedName } from '../credentials.js';
import { parseCredentials, type Credentials } from '../credentials.js';
import { mapLimited } from '../map-limited.js';
import { toAccountRecord, toNote } from '../stored-values.js';
import type { KvEngine, KvEntry } from './kv-engine.js';
import type { RecentWrites } from './recent-writes.js';

// No account id starts with "_".
const NOTES_FOLDER = '_notes';
const READS_AT_ONCE = 8;
const REMOVE_ATTEMPTS = 10;
const TOMBSTONE = { removed: 'by moex-token-broker' };

export class VaultStore implements CredentialStore {
  private readonly notesPath: string;
  private ignoredNames: string[] = [];

  constructor(
    private readonly kv: KvEngine,
    private readonly path: string,
    private readonly recent: RecentWrites,
    private readonly logger: Logger,
  ) {
    this.notesPath = `${path}/${NOTES_FOLDER}`;
  }

  async list(): Promise<AccountRecord[]> {
    const names = await this.namesIn(this.path);
    this.reportIgnored(names.filter((name) => !ACCOUNT_ID.test(name)));
    const ids = names.filter((name) => ACCOUNT_ID.test(name));
    const records = await mapLimited(ids, READS_AT_ONCE, (id) => this.read(id));
    return records.filter((record) => record !== undefined);
  }

  async read(id: string): Promise<AccountRecord | undefined> {
    const entry = await this.entry(this.path, id);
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

  /** Vault has no check-and-set for deleting, so a tombstone is written, and then deleted. */
  async remove(id: string, expectedVersion?: number): Promise<void> {
    for (let left = REMOVE_ATTEMPTS; left > 0; left--) {
      const current = liveVersion(await this.entry(this.path, id));
      if (current !== (expectedVersion ?? current)) throw new VersionConflictError(id);
      if (current === ABSENT) return;
      const key = `${this.path}/${id}`;
      const version = await this.kv.write(key, TOMBSTONE, current);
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
    const names = (await this.namesIn(this.notesPath)).filter((name) => ACCOUNT_ID.test(name));
    const notes = await mapLimited(names, READS_AT_ONCE, (name) => this.readNote(name));
    return names.filter((_, index) => notes[index]);
  }

  async readNote(name: string): Promise<Note | undefined> {
    const entry = await this.entry(this.notesPath, name);
    return entry?.data && toNote(entry.version, entry.data);
  }

  writeNote(name: string, fields: Note['fields'], expectedVersion: number): Promise<number> {
    return this.put(this.notesPath, name, { ...fields }, expectedVersion);
  }

  noteCommand(name: string): string {
    return `vault kv put ${this.kv.mount}/${this.notesPath}/${name}`;
  }

  close(): Promise<void> {
    this.kv.close();
    return Promise.resolve();
  }

  private async namesIn(folder: string): Promise<string[]> {
    const listed = (await this.kv.list(folder)).filter((name) => !name.endsWith('/'));
    return [...new Set([...listed, ...this.recent.namesIn(folder)])];
  }

  private async entry(folder: string, name: string): Promise<KvEntry | undefined> {
    const key = `${folder}/${checkedName(name)}`;
    const entry = this.recent.newest(key, await this.kv.read(key));
    return entry?.data?.removed === TOMBSTONE.removed ? { version: entry.version } : entry;
  }

  private async put(
    folder: string,
    name: string,
    data: Record<string, string>,
    expectedVersion: number,
  ): Promise<number> {
    // Read first: to Vault, a deleted key still has its version, and cas 0 fails over it.
    const entry = await this.entry(folder, name);
    if (liveVersion(entry) !== expectedVersion) throw new VersionConflictError(name);
    const key = `${folder}/${name}`;
    const version = await this.kv.write(key, data, entry?.version ?? ABSENT);
    if (version === undefined) throw new VersionConflictError(name);
    this.recent.add(key, { version, data });
    return version;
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
