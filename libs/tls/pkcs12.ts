/**
 * PKCS#12 files (RFC 7292). Node's `pfx` option is not used: it trusts every CA in the file as a
 * root, refuses the RC2 of older Windows, and shows no chain to check before a reload.
 */
import { createHmac } from 'node:crypto';
import { fieldsOf, firstElement, integerOf, octetsOf, oidOf, type DerElement } from './der.js';
import { decrypt, derivePkcs12, iterationsOf, type Password } from './password-encryption.js';

const DATA = '1.2.840.113549.1.7.1';
const KEY_BAG = '1.2.840.113549.1.12.10.1.1';
const ENCRYPTED_KEY_BAG = '1.2.840.113549.1.12.10.1.2';
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3';

const MAC_DIGESTS: Record<string, [name: string, bytes: number]> = {
  '1.3.14.3.2.26': ['sha1', 20],
  '2.16.840.1.101.3.4.2.4': ['sha224', 28],
  '2.16.840.1.101.3.4.2.1': ['sha256', 32],
  '2.16.840.1.101.3.4.2.2': ['sha384', 48],
  '2.16.840.1.101.3.4.2.3': ['sha512', 64],
};

export interface Bag {
  label: 'CERTIFICATE' | 'PRIVATE KEY';
  der: Buffer;
}

export function isPkcs12([version, contents]: DerElement[]): boolean {
  return integerOf(version) === 3n && oidOf(fieldsOf(contents)[0]) === DATA;
}

/** The certificates and keys. Absent if the password is wrong or the file is damaged. */
export function openPkcs12([, contents, mac]: DerElement[], password: Password): Bag[] | undefined {
  const safes = octetsOf(valueOf(contents));
  if (!macAgrees(mac, safes, password)) return undefined;
  const bags: Bag[] = [];
  for (const safe of fieldsOf(firstElement(safes))) {
    const opened = openSafe(safe, password);
    if (!opened) return undefined;
    for (const bag of fieldsOf(opened)) {
      const value = valueOf(bag);
      if (typeOf(bag) === CERTIFICATE_BAG) {
        bags.push({ label: 'CERTIFICATE', der: octetsOf(valueOf(value)) });
      } else if ([KEY_BAG, ENCRYPTED_KEY_BAG].includes(typeOf(bag))) {
        const key = typeOf(bag) === KEY_BAG ? value : decryptPkcs8(fieldsOf(value), password);
        if (!key) return undefined;
        bags.push({ label: 'PRIVATE KEY', der: key.whole });
      }
    }
  }
  return bags;
}

/** An EncryptedPrivateKeyInfo, which is a file of its own as often as a part of this one. */
export function decryptPkcs8(
  [algorithm, encrypted]: DerElement[],
  password: Password,
): DerElement | undefined {
  return decrypt(algorithm, octetsOf(encrypted), password);
}

function openSafe(safe: DerElement, password: Password): DerElement | undefined {
  if (typeOf(safe) === DATA) return firstElement(octetsOf(valueOf(safe)));
  const [, algorithm, encrypted] = fieldsOf(fieldsOf(valueOf(safe))[1]);
  return decrypt(algorithm, octetsOf(encrypted), password);
}

/** With no MAC, or one of another kind, a wrong password shows when the contents are decrypted. */
function macAgrees(mac: DerElement | undefined, safes: Buffer, password: Password): boolean {
  const [digestInfo, salt, count] = fieldsOf(mac);
  const [algorithm, expected] = fieldsOf(digestInfo);
  const [digest, length = 0] = MAC_DIGESTS[typeOf(algorithm)] ?? [];
  if (digest === undefined) return true;
  const terms = { digest, password, salt: octetsOf(salt), iterations: iterationsOf(count) };
  const actual = createHmac(digest, derivePkcs12('mac', length, terms)).update(safes);
  return actual.digest().equals(octetsOf(expected));
}

// Contents and bags are all a type, followed by a value in an explicit tag.
function typeOf(typed: DerElement | undefined): string {
  return oidOf(fieldsOf(typed)[0]);
}

function valueOf(typed: DerElement | undefined): DerElement | undefined {
  return fieldsOf(fieldsOf(typed)[1])[0];
}
