import { resolve } from 'node:path';
import { Secret } from '../config/secret.js';
import { isRecord } from '../text/json.js';
import { messageOf } from '../text/user-error.js';
import { systemClock, type Clock } from '../runtime/clock.js';
import { UsageError, type BrokerError } from './errors.js';
import type { ClientOptions } from './types.js';

const OPTION_NAMES: (keyof ClientOptions)[] = [
  'url',
  'account',
  'scope',
  'cert',
  'key',
  'passphrase',
  'passphraseFile',
  'ca',
  'apiUrl',
  'apiCa',
  'timeoutMs',
  'failoverMs',
  'onError',
];
const ACCOUNT_ID = /^[a-z0-9][a-z0-9._-]{0,62}$/;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** The options, checked and with their defaults. */
export interface Settings extends Pick<ClientOptions, 'account' | 'scope' | 'cert' | 'key' | 'ca'> {
  passphrase?: Secret;
  urls: URL[];
  apiUrl?: URL;
  apiCa?: ClientOptions['apiCa'];
  timeoutMs: number;
  failoverMs: number;
  onError: (error: BrokerError) => void;
  clock: Clock;
}

/** Checks what types cannot: callers may be plain JavaScript, with values from the environment. */
export function settingsOf(options: ClientOptions): Settings {
  if (!isRecord(options)) throw invalid('options', 'an object with url, account, cert and key');
  const { clock = systemClock, ...given } = options as ClientOptions;
  const unknown = Object.keys(given).find((name) => !(OPTION_NAMES as string[]).includes(name));
  if (unknown) throw invalid(unknown, `left out: the options are ${OPTION_NAMES.join(', ')}`);

  const { account, scope, timeoutMs = 20_000, failoverMs = 1000, onError } = given;
  if (typeof account !== 'string' || !ACCOUNT_ID.test(account)) {
    throw invalid('account', 'an id of up to 63 lower-case letters, digits, ".", "_" and "-"');
  }
  if (scope !== undefined && (typeof scope !== 'string' || !/^\S+$/.test(scope))) {
    throw invalid('scope', 'one scope, such as spfi');
  }
  if (onError !== undefined && typeof onError !== 'function')
    throw invalid('onError', 'a function');
  return {
    ...{ account, scope, clock },
    urls: brokerUrls(given.url),
    apiUrl: given.apiUrl === undefined ? undefined : apiUrlOf(given.apiUrl),
    cert: pathOrPem('cert', given.cert),
    key: given.key === undefined ? undefined : pathOrPem('key', given.key),
    passphrase: passphraseOf(given),
    ca: given.ca === undefined ? undefined : pathOrPem('ca', given.ca),
    apiCa: given.apiCa === undefined ? undefined : pathOrPem('apiCa', given.apiCa),
    timeoutMs: duration('timeoutMs', timeoutMs),
    failoverMs: duration('failoverMs', failoverMs),
    onError(error) {
      try {
        onError?.(error);
      } catch {
        // A broken listener must not cost a call its token.
      }
    },
  };
}

export function invalid(name: string, expectation: string): UsageError {
  return new UsageError('invalid_option', `"${name}" must be ${expectation}.`);
}

function brokerUrls(value: ClientOptions['url']): URL[] {
  const texts = [value].flat().flatMap((each) => String(each).split(','));
  const urls = texts.filter((text) => text.trim() !== '').map(baseUrl);
  if (urls.length > 0 && urls.every((url): url is URL => url?.protocol === 'https:')) return urls;
  throw invalid('url', 'one or more URLs like https://broker:8443, with no login or query');
}

function apiUrlOf(value: string | URL): URL {
  const url = baseUrl(String(value));
  if (url?.protocol === 'https:' || (url?.protocol === 'http:' && LOOPBACK.test(url.hostname))) {
    return url;
  }
  throw invalid('apiUrl', 'an https URL (or http, on loopback) with no login or query');
}

/** It ends in a slash, so that relative paths stay under it. */
function baseUrl(text: string): URL | undefined {
  if (!URL.canParse(text)) return undefined;
  const url = new URL(text);
  url.pathname = url.pathname.replace(/\/?$/, '/');
  return url.username || url.password || url.search || url.hash ? undefined : url;
}

function pathOrPem(name: string, value: string | Uint8Array): string | Uint8Array {
  if ((typeof value === 'string' || ArrayBuffer.isView(value)) && value.length > 0) return value;
  throw invalid(name, "a file's path, or PEM");
}

function passphraseOf({ passphrase, passphraseFile }: ClientOptions): Secret | undefined {
  if (passphrase !== undefined && (typeof passphrase !== 'string' || passphraseFile !== undefined))
    throw invalid('passphrase', 'a string, or left out if passphraseFile is given');
  if (passphraseFile === undefined) return passphrase ? Secret.of(passphrase) : undefined;
  if (typeof passphraseFile !== 'string') throw invalid('passphraseFile', "a file's path");
  try {
    return Secret.fromFile(resolve(passphraseFile));
  } catch (error) {
    throw new UsageError('invalid_certificate', messageOf(error));
  }
}

function duration(name: string, value: number): number {
  if (Number.isFinite(value) && value > 0) return value;
  throw invalid(name, 'a number of milliseconds above 0');
}
