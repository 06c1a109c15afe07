import { resolve } from 'node:path';
import type { SecureContext } from 'node:tls';
import { fileStamp } from '../config/file-stamp.js';
import { codeOf, messageOf, UserError } from '../text/user-error.js';
import { faultOf } from '../tls/certificate-faults.js';
import type { Chain } from '../tls/chain.js';
import { createClientContext } from '../tls/client-context.js';
import { readKeyPair, type KeyPairFiles } from '../tls/key-pair.js';
import { findPrivateKey, nameOf, readCertificates, type Source } from '../tls/pem.js';
import { UsageError } from './errors.js';
import { invalid, type Settings } from './settings.js';

const RETRY_MS = 2000;

interface Sources extends KeyPairFiles {
  ca?: Source;
}

interface Loaded {
  context: SecureContext;
  path: Chain;
}

/**
 * The certificate, key and CAs now on disk. They are looked at before each connection, since a
 * library has no business with timers or SIGHUP in its host's process.
 */
export class TlsFiles {
  private readonly sources: Sources;
  private stamp: string;
  private loaded: Loaded;
  /** Files that were refused may come right unchanged: by their date, or a new passphrase. */
  private retryAtMs = Infinity;

  constructor(private readonly settings: Settings) {
    const { cert, key, ca, passphrase } = settings;
    this.sources = {
      cert: sourceOf('cert', cert),
      key: key === undefined ? key : sourceOf('key', key),
      ca: ca === undefined ? ca : sourceOf('ca', ca),
      passphrase,
    };
    this.stamp = stampOf(this.sources);
    this.loaded = load(this.sources);
  }

  /** Files that would not work, such as half of a new pair, leave the old ones in force. */
  current(): SecureContext {
    const [stamp, nowMs] = [stampOf(this.sources), this.settings.clock.monotonicMs()];
    const hasChanged = stamp !== this.stamp;
    if (!hasChanged && nowMs < this.retryAtMs) return this.loaded.context;
    this.stamp = stamp;
    try {
      this.replaceWith(load(this.sources));
      this.retryAtMs = Infinity;
    } catch (error) {
      this.retryAtMs = nowMs + RETRY_MS;
      if (hasChanged) this.settings.onError(error as UsageError);
    }
    return this.loaded.context;
  }

  private replaceWith(next: Loaded): void {
    const fault = faultOf(next.path, 'client');
    if (fault && !faultOf(this.loaded.path, 'client'))
      throw new UsageError('invalid_certificate', `${nameOf(this.sources.cert)} ${fault}`);
    this.loaded = next;
  }
}

/** The usual roots, and those in `apiCa`. */
export function apiContextOf(apiCa: string | Uint8Array): SecureContext {
  try {
    return createClientContext({ extraCa: readCertificates(sourceOf('apiCa', apiCa)).join('') });
  } catch (error) {
    throw new UsageError('invalid_certificate', messageOf(error));
  }
}

function sourceOf(option: string, value: string | Uint8Array): Source {
  // Text with a line break is no path either, and a key must never be quoted as a missing file.
  const isPath = typeof value === 'string' && !/-----BEGIN|\n.|^MI[\w+/]{99}/.test(value);
  return isPath ? resolve(value) : { name: `"${option}"`, bytes: Buffer.from(value) };
}

function stampOf({ cert, key, ca }: Sources): string {
  return [cert, key, ca].map((each) => (typeof each === 'string' ? fileStamp(each) : '')).join();
}

function load(sources: Sources): Loaded {
  try {
    const authorities = sources.ca ? readCertificates(sources.ca, sources) : undefined;
    if (!sources.key && !findPrivateKey(sources.cert, sources))
      throw invalid('key', `given, since ${nameOf(sources.cert)} holds no private key`);
    const { pem, path } = readKeyPair(sources, authorities);
    return { context: createClientContext({ ...pem, ca: authorities?.join('') }), path };
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const message =
      error instanceof UserError
        ? error.message
        : `OpenSSL refuses "cert" or "key" (${codeOf(error) ?? 'no code'}).`;
    throw new UsageError('invalid_certificate', message);
  }
}
