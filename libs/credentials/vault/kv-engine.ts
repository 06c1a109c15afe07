import { isRecord } from '../../text/json.js';
import { StoreReadOnlyError, StoreSetupError, UnfitMountError } from '../credential-store.js';
import { isVersion } from '../stored-values.js';
import { fieldOf, isRefusal, unexpected, type VaultReply } from './vault-api.js';
import type { VaultSession } from './vault-session.js';

/** A key's newest version. It has no data when that version was deleted or destroyed. */
export interface KvEntry {
  version: number;
  data?: Record<string, unknown>;
  /** Under `delete_version_after`: how long a version lasts, and the least that this one has left. */
  deletion?: { lifeMs: number; inMs: number };
}

/** The policy forbids reading one path, and may allow the others. */
export class ReadDeniedError extends StoreSetupError {}

// No key has this version, so a write that expects it is checked against the policy and then fails.
const IMPOSSIBLE_VERSION = 2 ** 31 - 1;

/** A KV version 2 mount. Only Vault's own word that a key is not there counts as its absence. */
export class KvEngine {
  constructor(
    private readonly session: VaultSession,
    readonly mount: string,
  ) {}

  /** Version 1 would take our writes with no check-and-set, and show every folder as empty. */
  async checkMount(): Promise<void> {
    const path = `sys/internal/ui/mounts/${this.mount}`;
    const reply = await this.session.send({ method: 'GET', path });
    const mistake = (text: string): Error => new UnfitMountError(`"${this.mount}" ${text}`);
    if (isRefusal(reply, 400, 403, 404)) {
      throw new StoreSetupError(
        `"${this.mount}" is not a mount in Vault, or the policy grants nothing in it. ` +
          'Check credentials.mount, the namespace and the policy.',
      );
    }
    if (typeof fieldOf(reply, 'data', 'type') !== 'string') {
      throw unexpected(reply, 'the mount look-up');
    }
    if (fieldOf(reply, 'data', 'options', 'version') !== '2') {
      throw mistake(
        'is not a KV version 2 engine. Name one in credentials.mount, or upgrade version 1 with ' +
          `"vault kv enable-versioning ${this.mount}".`,
      );
    }
    if (fieldOf(reply, 'data', 'path') !== `${this.mount}/`) {
      throw mistake('goes past the mount. Move its last part to credentials.path.');
    }
  }

  /** Deleted keys are named too, and sub-folders end in "/". */
  async list(folder: string): Promise<string[]> {
    const path = `${this.mount}/metadata/${folder}/`;
    const reply = await this.session.send({ method: 'GET', path: `${path}?list=true` });
    const keys = fieldOf(reply, 'data', 'keys');
    if (reply.status === 200 && Array.isArray(keys)) return keys.map(String);
    if (!saysAbsent(reply)) throw readFailure(reply, 'list', path);
    await this.checkMount();
    return [];
  }

  async read(key: string): Promise<KvEntry | undefined> {
    const path = `${this.mount}/data/${key}`;
    const reply = await this.session.send({ method: 'GET', path });
    const data = fieldOf(reply, 'data', 'data');
    const version = fieldOf(reply, 'data', 'metadata', 'version');
    if (isVersion(version) && reply.status === 200) {
      const deletion = deletionOf(reply, 'data', 'metadata');
      return { version, data: isRecord(data) ? data : {}, deletion };
    }
    if (isVersion(version) && reply.status === 404) return { version };
    if (saysAbsent(reply)) return undefined;
    throw readFailure(reply, 'read', path);
  }

  /** What was written, or nothing if the key's newest version is not `cas`. */
  async write(
    key: string,
    data: Record<string, unknown>,
    cas: number,
  ): Promise<KvEntry | undefined> {
    const path = `${this.mount}/data/${key}`;
    const body = { data, options: { cas } };
    const reply = await this.session.send({ method: 'POST', path, body });
    const version = fieldOf(reply, 'data', 'version');
    if (reply.status === 200 && isVersion(version))
      return { version, data, deletion: deletionOf(reply, 'data') };
    if (isRefusal(reply, 400) && JSON.stringify(reply.body).includes('check-and-set')) return;
    throw writeFailure(reply, path);
  }

  async checkWritable(key: string): Promise<void> {
    await this.write(key, {}, IMPOSSIBLE_VERSION);
  }

  async deleteVersion(key: string, version: number): Promise<void> {
    const path = `${this.mount}/delete/${key}`;
    const reply = await this.session.send({ method: 'POST', path, body: { versions: [version] } });
    if (reply.status !== 204) throw writeFailure(reply, path);
  }

  close(): Promise<void> {
    return this.session.close();
  }
}

/** On Vault's clock alone, since ours may be wrong. */
function deletionOf(reply: VaultReply, ...metadata: string[]): KvEntry['deletion'] {
  const timeOf = (name: string): number => Date.parse(String(fieldOf(reply, ...metadata, name)));
  const [createdAtMs, deletedAtMs] = [timeOf('created_time'), timeOf('deletion_time')];
  const lifeMs = deletedAtMs - createdAtMs;
  if (!(lifeMs > 0)) return undefined;
  return { lifeMs, inMs: deletedAtMs - (Date.parse(reply.date ?? '') + 1000 || createdAtMs) };
}

// A wrong mount or path is a 404 too, but with an error or a warning in it.
function saysAbsent(reply: VaultReply): boolean {
  const errors = fieldOf(reply, 'errors');
  return reply.status === 404 && Array.isArray(errors) && errors.length === 0;
}

function readFailure(reply: VaultReply, capability: string, path: string): Error {
  return isRefusal(reply, 403)
    ? new ReadDeniedError(`Vault's policy must grant "${capability}" on ${path}.`)
    : unexpected(reply, `a ${capability} of ${path}`);
}

function writeFailure(reply: VaultReply, path: string): Error {
  return isRefusal(reply, 403)
    ? new StoreReadOnlyError(
        `Vault's policy does not let the broker write ${path}. ` +
          'Make the change in Vault, or grant "create" and "update".',
      )
    : unexpected(reply, `a write to ${path}`);
}
