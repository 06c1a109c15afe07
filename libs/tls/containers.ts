/** Opens what certificates and keys come wrapped in: PKCS#7, PKCS#12 and a key's encryption. */
import { createPrivateKey, hash } from 'node:crypto';
import { UserError } from '../text/user-error.js';
import { DER_OID, DER_SEQUENCE, fieldsOf, firstElement, oidOf, type DerElement } from './der.js';
import { UnsupportedEncryption, type Password } from './password-encryption.js';
import { decryptPkcs8, isPkcs12, openPkcs12 } from './pkcs12.js';

const SIGNED_DATA = '1.2.840.113549.1.7.2';
const SIGNED_DATA_CERTIFICATES = 0xa0;
const DER_OCTET_STRING = 0x04;
const MAX_REMEMBERED = 32;

export interface PemBlock {
  /** Such as `CERTIFICATE`. Absent when the file was DER. */
  label?: string;
  der: Buffer;
}

export interface WrappedBlock extends PemBlock {
  /** The whole block, if it is a key that is encrypted in OpenSSL's traditional way. */
  encryptedPem?: string;
}

type Opener = (password: Password) => PemBlock[] | undefined;

// Deriving a key is slow by design, and a file is read again at each try of a reload.
const remembered = new Map<string, PemBlock[] | undefined>();

/**
 * The blocks inside a container, or the block itself. Its contents decide, not its label: a Windows
 * CA labels PKCS#7 as `CERTIFICATE`.
 */
export function unwrap(
  block: WrappedBlock,
  source: string,
  { passphrase, wantsKey }: { passphrase?: string; wantsKey: boolean },
): PemBlock[] {
  const fields = fieldsOf(firstElement(block.der));
  if (oidOf(fields[0]) === SIGNED_DATA) return certificatesOfPkcs7(fields);
  const isBundle = isPkcs12(fields);
  const open = isBundle ? openPkcs12.bind(null, fields) : keyOpener(block, fields);
  if (!open) return [block];
  if (!isBundle && !wantsKey) return [];
  try {
    for (const password of new Set([passphrase ?? '', '', null])) {
      const blocks = remembering(block.der, password, open);
      if (blocks) return blocks;
    }
  } catch (error) {
    if (!(error instanceof UnsupportedEncryption)) throw error;
    const command = isBundle
      ? 'openssl pkcs12 -legacy -in OLD.pfx -out NEW.pem'
      : 'openssl pkey -provider legacy -provider default -aes256 -in OLD.key -out NEW.key';
    throw new UserError(
      `${source} is protected with ${error.message}, which is not supported. ` +
        `Convert it with "${command}".`,
    );
  }
  throw new UserError(
    passphrase === undefined
      ? `${source} has a passphrase. Give it in passphraseFile, beside this setting, or to a command with --passphrase-file.`
      : `The passphrase does not open ${source}. Correct it or, if it is right, copy the file again.`,
  );
}

function certificatesOfPkcs7([, signedData]: DerElement[]): PemBlock[] {
  const parts = fieldsOf(fieldsOf(signedData)[0]);
  const certificates = fieldsOf(parts.find(({ tag }) => tag === SIGNED_DATA_CERTIFICATES));
  return certificates.map(({ whole }) => ({ label: 'CERTIFICATE', der: whole }));
}

/** Absent unless the block is an encrypted key. */
function keyOpener({ encryptedPem }: WrappedBlock, fields: DerElement[]): Opener | undefined {
  const blocksOf = (der?: Buffer): PemBlock[] | undefined => der && [{ label: 'PRIVATE KEY', der }];
  if (encryptedPem) return (password) => blocksOf(decryptTraditional(encryptedPem, password));
  const [algorithm, encrypted] = fields;
  const isEncryptedPkcs8 =
    algorithm?.tag === DER_SEQUENCE &&
    algorithm.content[0] === DER_OID &&
    encrypted?.tag === DER_OCTET_STRING;
  if (!isEncryptedPkcs8) return undefined;
  return (password) => blocksOf(decryptPkcs8(fields, password)?.whole);
}

function decryptTraditional(pem: string, password: Password): Buffer | undefined {
  try {
    const key = createPrivateKey({ key: pem, passphrase: password ?? '' });
    return key.export({ type: 'pkcs8', format: 'der' });
  } catch {
    const cipher = /DEK-Info: *((?:DES-CBC|RC[24]|BF|IDEA|SEED)[\w-]*)/.exec(pem)?.[1];
    if (cipher) throw new UnsupportedEncryption(`the old cipher ${cipher}`);
    return undefined;
  }
}

function remembering(der: Buffer, password: Password, open: Opener): PemBlock[] | undefined {
  const id = hash('sha256', Buffer.concat([der, Buffer.from(JSON.stringify(password))]));
  if (!remembered.has(id)) {
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    remembered.set(id, open(password));
  }
  return remembered.get(id);
}
