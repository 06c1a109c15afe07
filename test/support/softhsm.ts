import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './child.js';
import type { Scratch } from './scratch.js';

const MODULES = ['/usr/lib', '/usr/local/lib', '/opt/homebrew/lib'].map((folder) =>
  join(folder, 'softhsm/libsofthsm2.so'),
);

// Written apart from the product's own key maker, as a vendor's tool would be.
const KEY_TOOL = `
  const ck = require('pkcs11js');
  const [library, pin, action, label] = process.argv.slice(1);
  const api = new ck.PKCS11();
  api.load(library);
  api.C_Initialize();
  const session = api.C_OpenSession(api.C_GetSlotList(true)[0], ck.CKF_SERIAL_SESSION | ck.CKF_RW_SESSION);
  api.C_Login(session, ck.CKU_USER, pin);
  const template = (values) => Object.entries(values).map(([name, value]) => ({ type: ck['CKA_' + name], value }));
  if (action === 'destroy') {
    api.C_FindObjectsInit(session, template({ LABEL: label }));
    api.C_DestroyObject(session, api.C_FindObjects(session));
  } else {
    api.C_GenerateKey(session, { mechanism: ck.CKM_AES_KEY_GEN }, template({
      LABEL: label, VALUE_LEN: 32, TOKEN: true, SENSITIVE: true, EXTRACTABLE: action === 'create-extractable',
      ENCRYPT: action !== 'create-decrypt-only',
    }));
  }
  api.C_Finalize();`;

/**
 * A SoftHSM token with a key, in a temporary folder. `credentials` is the section of a broker's
 * configuration, and `env` must be added to the environment of a process that uses it.
 */
export async function createSoftHsm(scratch: Scratch) {
  const module = MODULES.find((each) => existsSync(each));
  if (!module) throw new Error('These tests need SoftHSM: install the package softhsm2.');
  const home = scratch.directory();
  const env = { SOFTHSM2_CONF: join(home, 'softhsm2.conf') };
  const pin = 'marker-pin-4711';
  const pinFile = join(home, 'pin');
  mkdirSync(join(home, 'tokens'));
  writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${home}/tokens\nlog.level = ERROR\n`);
  writeFileSync(pinFile, `${pin}\n`);

  const mustRun = async (command: string, args: string[]) => {
    const { code, stderr } = await run(command, args, { env: { ...process.env, ...env } });
    if (code !== 0) throw new Error(`${command} failed: ${stderr}`);
  };
  const keyTool = (
    action: 'create' | 'create-extractable' | 'create-decrypt-only' | 'destroy',
    label: string,
  ) => mustRun(process.execPath, ['-e', KEY_TOOL, module, pin, action, label]);

  const pins = ['--pin', pin, '--so-pin', `so-${pin}`];
  await mustRun('softhsm2-util', ['--init-token', '--free', '--label', 'moex', ...pins]);
  await keyTool('create', 'store-1');
  const directory = join(home, 'accounts');
  const credentials = {
    type: 'pkcs11',
    directory,
    module,
    tokenLabel: 'moex',
    keyLabel: 'store-1',
    pinFile,
  };
  return { credentials, env, pin, keyTool };
}
