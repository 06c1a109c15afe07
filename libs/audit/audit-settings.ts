import type { Secret } from '../config/secret.js';
import { flag, path, secret, type CrossChecked } from '../config/setting.js';
import { MIN_KEY_LENGTH, SHORT_KEY } from './line-format.js';

export class AuditSettings implements CrossChecked {
  @path('The file that audit lines are appended to. Default: standard output.', { optional: true })
  file?: string;

  @secret(
    `Makes the chain an HMAC, which only a holder of the key can recompute. At least ${MIN_KEY_LENGTH} characters. Read at start-up.`,
    { optional: true },
  )
  key?: Secret;

  @path(
    'Keeps the last line, so that the chain goes on after a restart. Default: `.NAME.head` beside `file`, and none for standard output.',
    { optional: true },
  )
  headFile?: string;

  @flag(
    'Refuse what cannot be recorded first: in the broker, account changes and gateway calls that can change something; in the signer, signatures.',
  )
  required = false;

  mistakes(): [string, string][] {
    const mistakes: [string, string][] = [];
    if (this.key && this.key.reveal().length < MIN_KEY_LENGTH) mistakes.push(['key', SHORT_KEY]);
    if (this.headFile !== undefined && this.headFile === this.file)
      mistakes.push(['headFile', 'is the audit file itself. Name another file.']);
    return mistakes;
  }
}
