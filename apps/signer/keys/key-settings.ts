import type { Secret } from '#libs/config/secret.js';
import { flag, integer, number, oneOf, path } from '#libs/config/setting.js';
import { secret, text, textList } from '#libs/config/setting.js';
import type { CrossChecked, Variants } from '#libs/config/setting.js';
import { PinSettings } from '#libs/signing/pin-settings.js';
import { placeholderMistakes } from '../tools/placeholders.js';
import { readSigningCertificate, readSigningKey } from './key-files.js';

const onWindows = process.platform === 'win32';

const VALIDATA_PROFILES = ['auto', 'registry', 'pki1.conf'] as const;
const CHAIN_CHECKS = ['online', 'offline', 'none'] as const;

const CERTIFICATE_DOC =
  'The signing certificate, as PEM, DER, PKCS#7 or PKCS#12. It is read for each signature.';
const PRIVATE_KEY_DOC = "The certificate's key, as PEM, DER or PKCS#12.";
const PASSPHRASE_DOC = 'Opens a PKCS#12 file or an encrypted key.';
const EXECUTABLE_DOC = "The program: a name on PATH, or a path from this file's folder.";
// Windows runs a batch file through cmd.exe, which would interpret the arguments.
const NO_BATCH_FILE: [RegExp, string] = [
  /(?<!\.(bat|cmd))$/i,
  'a program and not a batch file, since no shell is used',
];

/** What every back end that starts a program has. */
export class ToolLimits extends PinSettings {
  @number('How long the program may run, and a request wait in the queue.', { min: 0.1, max: 300 })
  timeoutSeconds: number = 8;

  @integer('How many run at once for this key. With a PIN it is always 1.', { min: 1, max: 64 })
  concurrency: number = 4;

  @integer('How many requests may wait for this key. More are answered 503.', { max: 10_000 })
  maxWaiting: number = 100;
}

export class OpensslKeySettings extends ToolLimits {
  readonly backend = 'openssl';

  @path(CERTIFICATE_DOC, { read: readSigningCertificate })
  certificate!: string;

  @path(PRIVATE_KEY_DOC, { read: readSigningKey })
  privateKey!: string;

  @secret(PASSPHRASE_DOC, { optional: true })
  passphrase?: Secret;

  @text(EXECUTABLE_DOC, { pattern: NO_BATCH_FILE })
  executable: string = 'openssl';

  @path("The GOST engine's library, if it is not in OpenSSL's engines folder.", { optional: true })
  engine?: string;
}

export class JavascriptKeySettings {
  readonly backend = 'javascript';

  @path(CERTIFICATE_DOC, { read: readSigningCertificate })
  certificate!: string;

  @path(PRIVATE_KEY_DOC, { read: readSigningKey })
  privateKey!: string;

  @secret(PASSPHRASE_DOC, { optional: true })
  passphrase?: Secret;
}

export class CommandKeySettings extends ToolLimits implements CrossChecked {
  readonly backend = 'command';

  @text(EXECUTABLE_DOC, { pattern: NO_BATCH_FILE })
  executable!: string;

  @textList(
    'Its arguments. {input} is the file to sign, {output} the file to write (without it, ' +
      'standard output is read), {log} a file for its messages, and {pin} the PIN.',
  )
  arguments!: string[];

  @secret('What {pin} stands for.', { optional: true })
  pin?: Secret;

  mistakes(): [string, string][] {
    return placeholderMistakes(this.arguments, { pin: this.pin });
  }
}

export class ValidataKeySettings extends ToolLimits implements CrossChecked {
  readonly backend = 'validata';

  @text("The Validata profile that holds the user's certificate.")
  profile!: string;

  @text(EXECUTABLE_DOC, { pattern: NO_BATCH_FILE })
  executable: string = onWindows ? 'C:\\Program Files\\Validata\\zpki\\zpki1utl.exe' : 'zpki1utl';

  @oneOf(
    "Where profiles are kept: in the certificate directory's settings (-registry), or in pki1.conf " +
      "in this file's folder. `auto` takes pki1.conf if it is there at start-up.",
    VALIDATA_PROFILES,
  )
  profiles: (typeof VALIDATA_PROFILES)[number] = 'auto';

  @flag('Show no message windows, and read the messages from a file (-silent).')
  silent: boolean = false;

  @flag('Refresh the revocation lists for each signature (-crlupdate).')
  updateCrls: boolean = false;

  @textList(
    'Its arguments, with {input}, {output}, {log}, {profile} and {pin}. Default: ' +
      '-sign -detached -data {input} -out {output} -profile {profile} [-registry] -sendcert.',
    { optional: true },
  )
  arguments?: string[];

  @secret('What {pin} stands for, in arguments of your own.', { optional: true })
  pin?: Secret;

  override concurrency = 1;

  mistakes(): [string, string][] {
    const { pin, profile, profiles, silent, updateCrls } = this;
    if (!this.arguments) {
      return pin ? [['pin', 'cannot reach zpki1utl, which has no PIN option. Remove it.']] : [];
    }
    return [
      ...placeholderMistakes(this.arguments, { pin, profile }),
      ...overridden({ profiles: profiles !== 'auto', silent, updateCrls }),
    ];
  }
}

export class CryptoproKeySettings extends ToolLimits implements CrossChecked {
  readonly backend = 'cryptopro';

  // Windows' certificate dialogue copies it with spaces and an invisible direction mark.
  @text("The certificate's SHA-1 thumbprint.", {
    pattern: [/^[\s\u200e]*([\da-f][\s:\u200e]*){40}$/i, '40 hexadecimal digits'],
  })
  thumbprint!: string;

  @text(EXECUTABLE_DOC, { pattern: NO_BATCH_FILE })
  executable: string = onWindows ? 'cryptcp.exe' : '/opt/cprocsp/bin/amd64/cryptcp';

  @oneOf(
    "How the certificate's chain is checked before each signature: `online`, which can stall for " +
      '30 to 50 s without a network, `offline` (-norev -nonet), or `none` (-nochain).',
    CHAIN_CHECKS,
  )
  chainCheck: (typeof CHAIN_CHECKS)[number] = 'online';

  @textList(
    'Its arguments, with {input}, {output}, {thumbprint} and {pin}. Default: ' +
      '-sign -detached -der -thumbprint {thumbprint} [-pin {pin}] {input} {output}.',
    { optional: true },
  )
  arguments?: string[];

  @secret("The key container's PIN.", { optional: true })
  pin?: Secret;

  override concurrency = 1;

  mistakes(): [string, string][] {
    if (!this.arguments) return [];
    return [
      ...placeholderMistakes(this.arguments, { pin: this.pin, thumbprint: this.thumbprint }),
      ...overridden({ chainCheck: this.chainCheck !== 'online' }),
    ];
  }
}

/** Settings that add a flag to a preset's arguments would be lost on the user's own. */
function overridden(isSet: Record<string, boolean>): [string, string][] {
  return Object.keys(isSet)
    .filter((name) => isSet[name])
    .map((name) => [name, 'has no effect beside arguments. Put its flags there, and remove it.']);
}

export type KeySettings =
  | OpensslKeySettings
  | JavascriptKeySettings
  | CommandKeySettings
  | ValidataKeySettings
  | CryptoproKeySettings;

export const KEY_VARIANTS: Variants = {
  key: 'backend',
  classes: {
    validata: ValidataKeySettings,
    cryptopro: CryptoproKeySettings,
    command: CommandKeySettings,
    openssl: OpensslKeySettings,
    javascript: JavascriptKeySettings,
  },
};
