import { UserError } from '#libs/text/user-error.js';
import { readCertificates } from '#libs/tls/pem.js';
import { RUSSIAN_ROOT_ADVICE } from '#libs/tls/russian-root.js';
import { judgeMoexCa } from '../doctor/moex-ca-check.js';

/** One line on the root given for MOEX. Throws if it has the state root's name and another key. */
export function moexRootNote(file?: string): string {
  if (!file) return `MOEX may need a root that Node does not trust. ${RUSSIAN_ROOT_ADVICE}.`;
  const { status, detail } = judgeMoexCa(readCertificates(file));
  if (status === 'ok') return detail;
  throw new UserError(`Nothing was written. ${detail}`);
}
