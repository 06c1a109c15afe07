import { BrokenSealError, UnknownKeyError, type Sealed } from '../key-ring.js';
import { parseJson, parseJsonObject } from '../../text/json.js';
import { isVersion } from '../stored-values.js';
import type { RecordFile } from './record-folder.js';
import type { StoreKeys } from './sealer.js';

const FORMAT = 1;
const FIX = 'Restore the file from a backup, or write it anew.';

/** What a record's file says before it is decrypted. */
export type Envelope =
  | { state: 'sealed'; version: number; sealed: Sealed }
  | { state: 'removed'; version: number }
  | { state: 'damaged'; version: number; versionLost: boolean; damage: string };

export type Contents =
  { value: unknown; damage?: undefined } | { value?: undefined; damage: string };

export function parseEnvelope(name: string, { text, modifiedMs }: RecordFile): Envelope {
  const { format, version, removed, key, data } = parseJsonObject(text ?? '') ?? {};
  const damaged = (cause: string): Envelope => ({
    state: 'damaged',
    // With the count lost, the file's time stands in: it is above any version given out before.
    version: isVersion(version) ? version : Math.max(1, Math.floor(modifiedMs)),
    versionLost: !isVersion(version),
    damage: `${name} ${cause}`,
  });
  if (text === undefined) return damaged('is not readable by this user. Check its owner.');
  if (typeof format === 'number' && format > FORMAT) {
    return damaged(`is in format ${format}, from a newer release. Upgrade this one.`);
  }
  if (format === FORMAT && isVersion(version)) {
    if (removed === true) return { state: 'removed', version };
    if (typeof key === 'string' && typeof data === 'string') {
      return {
        state: 'sealed',
        version,
        sealed: { keyId: key, data: Buffer.from(data, 'base64') },
      };
    }
  }
  return damaged(`is cut short, or is not a record. ${FIX}`);
}

export async function openEnvelope(
  name: string,
  envelope: Exclude<Envelope, { state: 'removed' }>,
  keys: StoreKeys,
): Promise<Contents> {
  if (envelope.state === 'damaged') return { damage: envelope.damage };
  try {
    return {
      value: parseJson(await keys.open(envelope.sealed, contextOf(name, envelope.version))),
    };
  } catch (error) {
    if (error instanceof BrokenSealError) return { damage: `${name}: ${error.message}. ${FIX}` };
    if (error instanceof UnknownKeyError) {
      return { damage: `${name}: ${error.message}. Put that key back, or write it anew.` };
    }
    throw error;
  }
}

export async function sealRecord(
  name: string,
  version: number,
  value: unknown,
  keys: StoreKeys,
): Promise<string> {
  const { keyId, data } = await keys.seal(
    Buffer.from(JSON.stringify(value)),
    contextOf(name, version),
  );
  return lineOf({ version, key: keyId, data: data.toString('base64') });
}

/** What a removed record leaves, so that its versions are not given out again. */
export function tombstone(version: number): string {
  return lineOf({ version, removed: true });
}

function lineOf(fields: object): string {
  return `${JSON.stringify({ format: FORMAT, ...fields })}\n`;
}

function contextOf(name: string, version: number): string {
  return `moex-token-broker/record/${FORMAT}/${name}/${version}`;
}
