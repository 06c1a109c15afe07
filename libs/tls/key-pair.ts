import type { X509Certificate } from 'node:crypto';
import { messageOf, UserError } from '../text/user-error.js';
import { belowRoot, isValidNow, pathFrom, type Chain } from './chain.js';
import { findPrivateKey, nameOf, readCertificates, readPrivateKey } from './pem.js';
import type { Source, Unlocking } from './pem.js';

export interface KeyPairFiles extends Unlocking {
  cert: Source;
  /** Absent: the key is in `cert`. */
  key?: Source;
}

export interface KeyPair {
  /** For `createSecureContext`: the key, and the certificates in the order to send them. */
  pem: { cert: string; key: string };
  /** From the key's certificate up, with the root if that is known. */
  path: Chain;
  /** Every certificate of `pem.cert`. */
  sent: X509Certificate[];
}

/**
 * A key with its certificates, which may be in any order. Intermediates that the file lacks are
 * taken from `authorities`.
 */
export function readKeyPair(files: KeyPairFiles, authorities: X509Certificate[] = []): KeyPair {
  const certificates = readCertificates(files.cert, files);
  const key = files.key ? readPrivateKey(files.key, files) : findPrivateKey(files.cert, files);
  if (!key) {
    throw new UserError(
      `${nameOf(files.cert)} holds no private key. Name the key's file in key (to a command, --key), or give a PKCS#12 file with both.`,
    );
  }
  const own = certificates.filter((each) => each.checkPrivateKey(key));
  const leaf = own.find(isValidNow) ?? own[0];
  if (!leaf) {
    throw new UserError(
      `${nameOf(files.key ?? files.cert)} is not the key of any certificate in ${nameOf(files.cert)}. Use the pair issued together.`,
    );
  }
  const path = pathFrom(leaf, [...certificates, ...authorities]);
  // The rest is sent too: it may be a cross-certificate, for peers with another root.
  const all = [...belowRoot(path), ...certificates.filter((each) => !own.includes(each))];
  const sent = [...new Map(all.map((each) => [each.fingerprint256, each])).values()];
  const pem = { cert: sent.join(''), key: key.export({ type: 'pkcs8', format: 'pem' }).toString() };
  return { pem, path, sent };
}

export function keyPairMistakes(files: KeyPairFiles): [string, string][] {
  try {
    readKeyPair(files);
    return [];
  } catch (error) {
    return [['key', messageOf(error)]];
  }
}
