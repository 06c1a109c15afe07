import { rotateCacheKeys } from '#libs/credentials/cache-keys.js';
import { createHsmKey } from '#libs/credentials/hsm/open-hsm-store.js';
import { KeyRing } from '#libs/credentials/key-ring.js';
import { UserError } from '#libs/text/user-error.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import { readStoreSettings, withExitCodes, withStore } from './configured-store.js';

export async function newKey({
  config,
  label,
}: {
  config?: string;
  label?: string;
}): Promise<void> {
  if (config === undefined && label === undefined) {
    console.log(KeyRing.generateKey());
    return;
  }
  const settings = config === undefined ? undefined : readStoreSettings(config);
  if (settings?.type !== 'pkcs11') {
    throw new UserError(
      'A key in an HSM needs --config with a pkcs11 store. For a key file, give no options.',
    );
  }
  const keyLabel = label ?? settings.keyLabel;
  if (keyLabel.trim() === '') throw new UserError('--label is empty. Name the key.');
  await withExitCodes(() => createHsmKey(settings, keyLabel));
  console.log(`Made the non-extractable key "${keyLabel}" on the token "${settings.tokenLabel}".`);
}

export async function reseal(config: string): Promise<void> {
  const report = await withStore(readStoreSettings(config), async (store) => {
    if (store.reseal) return store.reseal();
    throw new UserError('Vault encrypts its own records. Rotate its key: "vault operator rotate".');
  });
  const { resealed, alreadyCurrent, damaged } = report;
  console.log(
    `Resealed: ${resealed}. Already current: ${alreadyCurrent}. Damaged: ${damaged.length}.`,
  );
  if (damaged.length > 0) {
    const advice = 'These were left as they are. Keep the old key until they are fixed.';
    throw new CommandFailure(ExitCode.failed, [...damaged.sort(), advice].join('\n'));
  }
}

export async function rotateCacheKey(config: string): Promise<void> {
  const ring = await withStore(readStoreSettings(config), rotateCacheKeys);
  console.log(`The cache key is now ${ring.currentKeyId}.`);
}
