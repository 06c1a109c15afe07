import { loadSettings } from '#libs/config/load-settings.js';
import { readKeyPair } from '#libs/tls/key-pair.js';
import { stopOnSignal } from '#libs/runtime/stop-on-signal.js';
import { toPem } from '#libs/tls/pem.js';
import {
  readGostCertificate,
  SANDBOX_ENVIRONMENT_PREFIX,
  SandboxSettings,
} from './sandbox-settings.js';
import { startSandbox, type Sandbox } from './sandbox.js';

export function startConfiguredSandbox(
  configFile: string,
  environment?: NodeJS.ProcessEnv,
): Promise<Sandbox> {
  const { tls, users, ...rest } = loadSettings(
    SandboxSettings,
    configFile,
    SANDBOX_ENVIRONMENT_PREFIX,
    environment,
  );
  return startSandbox({
    ...rest,
    tls: tls && readKeyPair(tls).pem,
    users: users.map(({ password, clientSecret, certificate, ...user }) => ({
      ...user,
      password: password.reveal(),
      clientSecret: clientSecret.reveal(),
      certificate: toPem('CERTIFICATE', readGostCertificate(certificate)),
    })),
  });
}

/** The `sandbox` command. It prints its URLs once it is ready. */
export async function runSandbox(configFile: string): Promise<void> {
  const sandbox = await startConfiguredSandbox(configFile);
  stopOnSignal(() => sandbox.close());
  const names = ['passportUrl', 'tokenUrl', 'apiUrl', 'controlUrl'] as const;
  console.log(names.map((name) => `${name}: ${sandbox[name]}`).join('\n'));
}
