import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '#libs/text/user-error.js';
import type { BrokerSettings } from '../../broker/index.js';
import { clientTlsOf } from './certificate-checks.js';
import { fail, ok, warn, type Report, type Verdict } from './finding.js';

const READABLE_BY_ALL = 0o004;

/** What loading the settings leaves unproven. */
export function checkFiles(settings: BrokerSettings, report: Report): void {
  const verdicts = [...exposedKeys(settings), ...unwritableAudit(settings.audit.file)];
  if (verdicts.length === 0) report('files', ok('No key file is found open to every user.'));
  for (const verdict of verdicts) report('files', verdict);
}

function exposedKeys(settings: BrokerSettings): Verdict[] {
  const { tls, credentials } = settings;
  // Windows keeps its permissions elsewhere than in the mode.
  if (process.platform === 'win32') return [];
  const keys = new Set([
    // With no key file, the key is in the certificate's.
    ...[tls, ...clientTlsOf(settings).values()].map(({ key, cert }) => key ?? cert),
    credentials.type === 'file' ? credentials.keyFile : undefined,
    settings.redis?.recoveryKeyFile,
  ]);
  return [...keys]
    .filter((file) => file !== undefined)
    .filter((file) => statSync(file).mode & READABLE_BY_ALL)
    .map((file) =>
      warn('key_exposed', `${file} is readable by every user. Run "chmod o-r" on it.`),
    );
}

/** The file is not made here: the broker may run as another user. */
function unwritableAudit(file?: string): Verdict[] {
  try {
    if (file !== undefined) accessSync(existsSync(file) ? file : dirname(file), constants.W_OK);
    return [];
  } catch (error) {
    const detail = `audit.file cannot be written (${codeOf(error) ?? ''}). Check its folder.`;
    return [fail('audit_unwritable', detail)];
  }
}
