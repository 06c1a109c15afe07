import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bindSettings } from '../../libs/config/bind-settings.js';
import type { Credentials } from '../../libs/credentials/credentials.js';
import type { StoreContext } from '../../libs/credentials/credential-store.js';
import { openCredentialStore } from '../../libs/credentials/open-store.js';
import { STORE_VARIANTS, type StoreSettings } from '../../libs/credentials/store-settings.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { capturedLog } from '../support/captured-log.js';
import type { Scratch } from '../support/scratch.js';
import { createSoftHsm } from '../support/softhsm.js';

export function account(password = 'пароль: 007123'): Credentials {
  const client = { client_id: 'risk', client_secret: 'marker-secret' };
  return {
    login: 'trader@example.org',
    password,
    ...client,
    signing_key: 'desk',
    scopes: ['spfi'],
  };
}

export function fileSection(scratch: Scratch, key = KeyRing.generateKey()) {
  const home = scratch.directory();
  const keyFile = join(home, 'store.key');
  writeFileSync(keyFile, `${key}\n`);
  return { type: 'file', directory: join(home, 'accounts'), keyFile };
}

/** A SoftHSM token that this process and its children see. */
export async function useSoftHsm(scratch: Scratch) {
  const hsm = await createSoftHsm(scratch);
  Object.assign(process.env, hsm.env);
  scratch.defer(() => delete process.env.SOFTHSM2_CONF);
  return hsm;
}

/** A refused secret id leaves a file in the temporary folder. */
export function useOwnTemporaryFolder(scratch: Scratch) {
  const os = jest.requireActual<typeof import('node:os')>('node:os');
  const spy = jest.spyOn(os, 'tmpdir').mockReturnValue(scratch.directory());
  scratch.defer(() => spy.mockRestore());
}

export async function openStore(
  scratch: Scratch,
  section: object,
  context: Partial<StoreContext> = {},
) {
  const settings = bindSettings<StoreSettings>(STORE_VARIANTS, section);
  const store = await openCredentialStore(settings, { logger: capturedLog().logger, ...context });
  scratch.defer(() => store.close());
  return store;
}

/** Matches an error by its class and its words. */
export function failed(name: string, words: RegExp) {
  return { name, message: expect.stringMatching(words) };
}
