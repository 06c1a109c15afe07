import { isIPv4 } from 'node:net';
import { domainToASCII } from 'node:url';
import { UserError } from '#libs/text/user-error.js';
import type { Service } from '../setup/plan.js';

export type Answers = Partial<
  Record<
    | 'brokerHost'
    | 'signerHost'
    | 'tls'
    | 'passportUrl'
    | 'tokenUrl'
    | 'moexCa'
    | 'account'
    | 'backend'
    | 'profile'
    | 'thumbprint'
    | 'store'
    | 'vaultUrl'
    | 'vaultCa'
    | 'vaultMount'
    | 'vaultPath'
    | 'redisUrl'
    | 'redisCa'
    | 'redisMtls'
    | 'signerUser',
    string
  >
>;

/** Something that `init` asks in a terminal, and takes as a flag. */
export interface Question {
  name: keyof Answers;
  /** What stands after the flag in the help. */
  value: string;
  text: string;
  choices?: string[];
  /** With none, an answer is required. An empty one leaves the setting out. */
  fallback?: string | ((earlier: Answers) => string | undefined);
  /** The earlier answers that it needs, and those in words. */
  only?: [applies: (earlier: Answers) => boolean, words: string];
  /** Throws if the answer is wrong. */
  verify?: (answer: string) => unknown;
  /** Seldom changed, so it is a flag alone. */
  unasked?: boolean;
}

const HOST_NAME = /^(?=.{1,253}$)(?![\d.]+$)\w([\w-]*\w)?(\.\w([\w-]*\w)?)*$/;
const WITH_VAULT: Question['only'] = [({ store }) => store === 'vault', '--store vault'];
const WITH_REDIS_TLS: Question['only'] = [
  ({ redisUrl = '' }) => /^rediss:/i.test(redisUrl),
  'a rediss:// --redis-url',
];

export const QUESTIONS: Question[] = [
  {
    name: 'brokerHost',
    value: 'names',
    text: "the broker's host name, as consumers will call it; commas separate several",
    fallback: 'localhost',
    verify: hostsOf,
  },
  {
    name: 'signerHost',
    value: 'names',
    text: "the signer's host name, as the broker will call it",
    fallback: 'localhost',
    verify: hostsOf,
  },
  {
    name: 'tls',
    value: 'source',
    text: "where certificates come from: a new private CA, or signing requests for your firm's CA",
    choices: ['private-ca', 'csr'],
    fallback: 'private-ca',
  },
  {
    name: 'passportUrl',
    value: 'url',
    text: "MOEX Passport's URL; the default is from MOEX's guide",
    fallback: 'https://passport.beta.moex.com/authenticate',
    verify: urlWith('https', 'http'),
  },
  {
    name: 'tokenUrl',
    value: 'url',
    text: "MOEX's token URL; the default is from MOEX's guide",
    fallback: 'https://play-api.moex.com/auth/oauth/v2/token',
    verify: urlWith('https', 'http'),
  },
  {
    name: 'moexCa',
    value: 'file',
    text: "the root of MOEX's TLS certificates, such as the Russian Trusted Root CA",
    fallback: '',
  },
  {
    name: 'account',
    value: 'id',
    text: 'your name for the first account and its signing key',
    fallback: 'desk-a',
    verify: matching(
      /^[a-z0-9][a-z0-9._-]{0,62}$/,
      'lower-case Latin letters, digits, ".", "_" and "-"',
    ),
  },
  {
    name: 'backend',
    value: 'name',
    text: 'the program that makes GOST signatures',
    choices: ['validata', 'cryptopro', 'openssl'],
    fallback: 'validata',
  },
  {
    name: 'profile',
    value: 'name',
    text: "the Validata profile that holds the user's certificate",
    only: [({ backend }) => backend === 'validata', '--backend validata'],
    fallback: ({ account }) => account,
  },
  {
    name: 'thumbprint',
    value: 'sha1',
    text: "the SHA-1 thumbprint of the user's certificate",
    only: [({ backend }) => backend === 'cryptopro', '--backend cryptopro'],
    verify: matching(/^\u200e?([\da-f][ :]?){40}$/i, '40 hexadecimal digits'),
  },
  {
    name: 'signerUser',
    value: 'user',
    text: 'the Linux user that the signer runs as, who owns the GOST keys',
    fallback: 'moex-signer',
    verify: matching(/^[a-z_][\w-]{0,30}$/i, "a Linux user's name"),
  },
  {
    name: 'store',
    value: 'type',
    text: 'where the accounts are kept: in encrypted files, or in Vault',
    choices: ['file', 'vault'],
    fallback: ({ vaultUrl }) => (vaultUrl ? 'vault' : 'file'),
  },
  {
    name: 'vaultUrl',
    value: 'url',
    text: "Vault's address",
    only: WITH_VAULT,
    verify: urlWith('https', 'http'),
  },
  {
    name: 'vaultCa',
    value: 'file',
    text: "the CA of Vault's certificate, if it is not a public one",
    only: [({ vaultUrl = '' }) => /^https:/i.test(vaultUrl), 'an https:// --vault-url'],
    fallback: '',
  },
  {
    name: 'vaultMount',
    value: 'path',
    text: 'the mount of the KV version 2 engine',
    only: WITH_VAULT,
    fallback: 'secret',
    unasked: true,
  },
  {
    name: 'vaultPath',
    value: 'path',
    text: 'the folder for the accounts in that mount',
    only: WITH_VAULT,
    fallback: 'moex',
    unasked: true,
  },
  {
    name: 'redisUrl',
    value: 'url',
    text: "Redis's address, which several replicas need",
    fallback: '',
    verify: urlWith('rediss', 'redis'),
  },
  {
    name: 'redisCa',
    value: 'file',
    text: "the CA of Redis's certificate, if it is not a public one",
    only: WITH_REDIS_TLS,
    fallback: '',
  },
  {
    name: 'redisMtls',
    value: 'answer',
    text: "whether Redis asks for a client certificate, and trusts the CA of the broker's",
    only: WITH_REDIS_TLS,
    choices: ['no', 'yes'],
    fallback: 'no',
  },
];

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

export function hostsOf(list: string): Service['hosts'] {
  const typed = list.split(',').map((each) => each.trim());
  const [first, ...others] = typed.map((each) =>
    isIPv4(each) || /[/\\?#]/.test(each) ? each : domainToASCII(each),
  );
  if (first && [first, ...others].every((each) => isIPv4(each) || HOST_NAME.test(each))) {
    return [first, ...others];
  }
  throw new UserError(
    'Give host names or IPv4 addresses, such as broker.internal, with no scheme or port.',
  );
}

function matching(pattern: RegExp, expectation: string): Question['verify'] {
  return (answer) => {
    if (!pattern.test(answer)) throw new UserError(`Give ${expectation}.`);
  };
}

function urlWith(...schemes: string[]): Question['verify'] {
  return (answer) => {
    const url = URL.canParse(answer) && !/\s/.test(answer) ? new URL(answer) : undefined;
    if (!url?.host || !schemes.includes(url.protocol.slice(0, -1))) {
      throw new UserError(`Give a URL that starts with ${schemes.join(':// or ')}://.`);
    }
    if (url.username || url.password) {
      throw new UserError('Give the URL with no user or password. The broker gets its own.');
    }
  };
}
