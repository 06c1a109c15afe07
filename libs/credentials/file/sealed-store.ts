import { UserError } from '../../text/user-error.js';
import { ABSENT, StoreUnavailableError, VersionConflictError } from '../credential-store.js';
import type { AccountRecord, CredentialStore, Note, ResealReport } from '../credential-store.js';
import { ACCOUNT_ID, checkedName, parseCredentials, type Credentials } from '../credentials.js';
import { mapLimited } from '../map-limited.js';
import { toAccountRecord, toNote } from '../stored-values.js';
import { MAX_RECORD_BYTES, type RecordFolder } from './record-folder.js';
import { openEnvelope, parseEnvelope, sealRecord, tombstone } from './record-format.js';
import type { Contents, Envelope } from './record-format.js';
import type { Sealer, StoreKeys } from './sealer.js';

type Kind = 'account' | 'note';

const FILES_AT_ONCE = 16;
const WRITE_ATTEMPTS = 50;

/** A folder of encrypted records: the `file` and `pkcs11` stores, which differ in their sealer. */
export class SealedStore implements CredentialStore {
  /** What the last listing found, so that an unchanged file is not read and decrypted again. */
  private listed = {
    keys: '',
    files: new Map<string, [stamp: string, AccountRecord | undefined]>(),
  };

  constructor(
    private readonly folder: RecordFolder,
    private readonly sealer: Sealer,
  ) {}

  async verify(): Promise<void> {
    await this.folder.open();
    // An HSM's key may be found, and still not be allowed to encrypt.
    await (await this.sealer.keys()).seal(Buffer.from('probe'), 'probe');
  }

  async list(): Promise<AccountRecord[]> {
    const keys = await this.sealer.keys();
    const known = this.listed.keys === keys.stamp ? this.listed.files : undefined;
    const files: typeof this.listed.files = new Map();
    const records = await mapLimited(await this.ids('account'), FILES_AT_ONCE, async (id) => {
      const stamp = await this.folder.stamp(fileOf('account', id));
      const before = known?.get(id);
      const record = before && before[0] === stamp ? before[1] : await this.readAccount(id, keys);
      if (stamp !== undefined) files.set(id, [stamp, record]);
      return record;
    });
    this.listed = { keys: keys.stamp, files };
    return records.filter((record) => record !== undefined);
  }

  async read(id: string): Promise<AccountRecord | undefined> {
    return this.readAccount(id, await this.sealer.keys());
  }

  async write(id: string, credentials: Credentials, expectedVersion: number): Promise<number> {
    return this.put('account', id, parseCredentials(credentials), expectedVersion);
  }

  async checkWritable(id: string): Promise<void> {
    const name = fileOf('account', id);
    await this.folder.checkWritable(name, await sealRecord(name, 1, {}, await this.sealer.keys()));
  }

  async remove(id: string, expectedVersion?: number): Promise<void> {
    await this.update(fileOf('account', id), (envelope) => {
      const version = liveVersion(envelope);
      if (version !== (expectedVersion ?? version)) throw new VersionConflictError(id);
      return version === ABSENT ? undefined : tombstone(version + 1);
    });
  }

  listNotes(): Promise<string[]> {
    return this.ids('note');
  }

  async readNote(name: string): Promise<Note | undefined> {
    const found = await this.load(fileOf('note', name), await this.sealer.keys());
    return found && toNote(found.version, found.value);
  }

  writeNote(name: string, fields: Note['fields'], expectedVersion: number): Promise<number> {
    return this.put('note', name, fields, expectedVersion);
  }

  async reseal(): Promise<ResealReport> {
    const keys = await this.sealer.keys();
    const report: ResealReport = { resealed: 0, alreadyCurrent: 0, damaged: [] };
    const files = async (kind: Kind): Promise<string[]> =>
      (await this.ids(kind)).map((id) => fileOf(kind, id));
    const names = [...(await files('account')), ...(await files('note'))];
    await mapLimited(names, FILES_AT_ONCE, async (name) => {
      const written = await this.update(name, async (envelope) => {
        if (!envelope || envelope.state === 'removed') return undefined;
        const { value, damage } = await openEnvelope(name, envelope, keys);
        const isCurrent = 'sealed' in envelope && envelope.sealed.keyId === keys.currentKeyId;
        if (damage !== undefined) report.damaged.push(damage);
        else if (isCurrent) report.alreadyCurrent += 1;
        else return sealRecord(name, envelope.version, value, keys);
        return undefined;
      });
      if (written) report.resealed += 1;
    });
    return report;
  }

  async close(): Promise<void> {
    await this.sealer.close?.();
  }

  private async ids(kind: Kind): Promise<string[]> {
    return (await this.folder.names())
      .filter((name) => name.endsWith(`.${kind}`))
      .map((name) => name.slice(0, name.lastIndexOf('.')))
      .filter((id) => ACCOUNT_ID.test(id));
  }

  private async readAccount(id: string, keys: StoreKeys): Promise<AccountRecord | undefined> {
    const found = await this.load(fileOf('account', id), keys);
    if (!found) return undefined;
    const { version, value, damage, versionLost } = found;
    if (damage === undefined) return toAccountRecord(id, version, value);
    return { id, version, damage, ...(versionLost && { versionLost }) };
  }

  private async load(
    name: string,
    keys: StoreKeys,
  ): Promise<({ version: number; versionLost: boolean } & Contents) | undefined> {
    const file = await this.folder.read(name);
    const envelope = file && parseEnvelope(name, file);
    if (!envelope || envelope.state === 'removed') return undefined;
    let contents = await openEnvelope(name, envelope, keys);
    if (contents.damage !== undefined) {
      // The key may have been added, and the file sealed with it, since `keys` was taken.
      contents = await openEnvelope(name, envelope, await this.sealer.keys());
    }
    const versionLost = envelope.state === 'damaged' && envelope.versionLost;
    return { version: envelope.version, versionLost, ...contents };
  }

  private async put(kind: Kind, id: string, value: unknown, expected: number): Promise<number> {
    const name = fileOf(kind, id);
    let version = ABSENT;
    await this.update(name, async (envelope) => {
      if (liveVersion(envelope) !== expected) throw new VersionConflictError(id);
      version = (envelope?.version ?? ABSENT) + 1;
      const text = await sealRecord(name, version, value, await this.sealer.keys());
      if (text.length <= MAX_RECORD_BYTES) return text;
      throw new UserError(`${name} would be over ${MAX_RECORD_BYTES} bytes. Store less in it.`);
    });
    return version;
  }

  /** Writes the text that `change` gives, if any, asking again when another writer came between. */
  private async update(
    name: string,
    change: (envelope?: Envelope) => Promise<string | undefined> | string | undefined,
  ): Promise<boolean> {
    for (let left = WRITE_ATTEMPTS; left > 0; left--) {
      const file = await this.folder.read(name);
      const text = await change(file && parseEnvelope(name, file));
      if (text === undefined) return false;
      if (await this.folder.replace(name, file, text)) return true;
    }
    throw new StoreUnavailableError(`${name} is being written by too many at once. Try again.`);
  }
}

function fileOf(kind: Kind, id: string): string {
  return `${checkedName(id)}.${kind}`;
}

function liveVersion(envelope?: Envelope): number {
  return envelope && envelope.state !== 'removed' ? envelope.version : ABSENT;
}
