import { resolve } from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { readKeyPair } from '../tls/key-pair.js';
import { fileStamp } from '../config/file-stamp.js';
import { readCertificates, readPrivateKey } from '../tls/pem.js';
import { codeOf, UserError } from '../text/user-error.js';
import { UsageError } from './errors.js';
import type { Settings } from './settings.js';

/** A file's absolute path, or PEM. */
type Source = string | Buffer;

/**
 * The certificate, key and CAs now on disk. They are looked at before each connection, since a
 * library has no business with timers or SIGHUP in its host's process.
 */
export class TlsFiles {
  private readonly sources: [cert: Source, key: Source, ca?: Source];
  private stamp: string;
  private context: SecureContext;

  constructor(private readonly settings: Settings) {
    const { cert, key, ca } = settings;
    this.sources = [sourceOf(cert), sourceOf(key), ca === undefined ? ca : sourceOf(ca)];
    this.stamp = this.sources.map(stampOf).join();
    this.context = load(...this.sources);
  }

  /** Files that do not load, such as half of a new pair, leave the old ones in force. */
  current(): SecureContext {
    const stamp = this.sources.map(stampOf).join();
    if (stamp === this.stamp) return this.context;
    this.stamp = stamp;
    try {
      this.context = load(...this.sources);
    } catch (error) {
      this.settings.onError(error as UsageError);
    }
    return this.context;
  }
}

function sourceOf(value: string | Uint8Array): Source {
  // Text with a line break is no path either, and a key must never be quoted as a missing file.
  const isPath = typeof value === 'string' && !/-----BEGIN|\n./.test(value);
  return isPath ? resolve(value) : Buffer.from(value);
}

function stampOf(source?: Source): string {
  return typeof source === 'string' ? fileStamp(source) : '';
}

function load(cert: Source, key: Source, ca?: Source): SecureContext {
  try {
    const pair =
      typeof cert === 'string' && typeof key === 'string'
        ? readKeyPair(cert, key)
        : { cert: certificatesIn(cert), key: keyIn(key) };
    return createSecureContext({ ...pair, ca: ca === undefined ? ca : certificatesIn(ca) });
  } catch (error) {
    const message =
      error instanceof UserError
        ? error.message
        : `"cert" and "key" must be a pair, as paths or PEM (${codeOf(error) ?? 'no code'}).`;
    throw new UsageError('invalid_certificate', message);
  }
}

function certificatesIn(source: Source): string | Buffer {
  return typeof source === 'string' ? readCertificates(source).join('') : source;
}

function keyIn(source: Source): string | Buffer {
  if (typeof source !== 'string') return source;
  return readPrivateKey(source).export({ type: 'pkcs8', format: 'pem' });
}
