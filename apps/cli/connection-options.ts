import { Option, type Command } from 'commander';
import { UserError } from '#libs/text/user-error.js';

/** The flags as Commander hands them to an action. */
export interface ConnectionOptions {
  url?: string[];
  cert?: string;
  key?: string;
  passphraseFile?: string;
  ca?: string;
}

/** Where the broker is, and the files with which to call it. */
export interface Connection {
  /** In the order to try them, with no "/" at the end. */
  urls: [string, ...string[]];
  cert: string;
  /** Absent: it is in `cert`. */
  key?: string;
  passphraseFile?: string;
  /** Absent: the public roots. */
  ca?: string;
}

export function addConnectionOptions(command: Command): Command {
  const url = new Option(
    '--url <url>',
    "the broker's API; repeat it, or separate with commas, for failover",
  ).argParser((value, earlier?: string[]) => [...(earlier ?? []), ...value.split(',')]);
  return command
    .optionsGroup('Connection:')
    .addOption(url.env('MOEX_BROKER_URL'))
    .addOption(
      new Option('--cert <file>', 'the client certificate, or a PKCS#12 file').env(
        'MOEX_BROKER_CERT',
      ),
    )
    .addOption(
      new Option('--key <file>', 'its private key, unless --cert holds it').env('MOEX_BROKER_KEY'),
    )
    .addOption(
      new Option('--passphrase-file <file>', 'opens a PKCS#12 file or an encrypted key').env(
        'MOEX_BROKER_PASSPHRASE_FILE',
      ),
    )
    .addOption(
      new Option('--ca <file>', "the CA of the broker's certificate").env('MOEX_BROKER_CA'),
    )
    .optionsGroup('Options:');
}

/** Checks the flags, and names all that are missing at once. */
export function connectionOf(options: ConnectionOptions): Connection {
  const { url = [], cert, key, passphraseFile, ca } = options;
  const [first, ...others] = new Set(url.filter((each) => each.trim() !== '').map(baseUrl));
  const optional = {
    ...(key && { key }),
    ...(passphraseFile && { passphraseFile }),
    ...(ca && { ca }),
  };
  if (first && cert) return { urls: [first, ...others], cert, ...optional };
  const missing = Object.entries({ url: first, cert, key: key ?? cert })
    .filter(([, value]) => !value)
    .map(([name]) => `--${name} (or MOEX_BROKER_${name.toUpperCase()})`);
  throw new UserError(`To reach the broker, give ${missing.join(', ')}.`);
}

function baseUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === 'https:' && !(url.username || url.password || url.search || url.hash)) {
    return url.href.replace(/\/+$/, '');
  }
  // Not quoted: it may have a password in it.
  throw new UserError('--url must look like https://broker.internal:8443, with no user or query.');
}
