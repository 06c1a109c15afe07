import { readCertificates, readPrivateKey } from './pem.js';
import { messageOf, UserError } from '../text/user-error.js';

/** A certificate chain and its key as PEM, checked to belong together. */
export function readKeyPair(certPath: string, keyPath: string): { cert: string; key: string } {
  const chain = readCertificates(certPath);
  const key = readPrivateKey(keyPath);
  if (!chain[0].checkPrivateKey(key)) {
    throw new UserError(
      `${keyPath} is not the key of the first certificate in ${certPath}. Use the pair issued together.`,
    );
  }
  return {
    cert: chain.map((each) => each.toString()).join(''),
    key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

export function keyPairMistakes(certPath: string, keyPath: string): [string, string][] {
  try {
    readKeyPair(certPath, keyPath);
    return [];
  } catch (error) {
    return [['key', messageOf(error)]];
  }
}
