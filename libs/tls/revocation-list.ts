import type { X509Certificate } from 'node:crypto';
import { BaseStringBlock, Constructed, fromBER, UTCTime, type AsnType } from 'asn1js';
import { DER_SEQUENCE, elementsIn, firstElement, type DerElement } from './der.js';
import { readBlocks } from './pem.js';
import { UserError } from '../text/user-error.js';

const DER_INTEGER = 0x02;
const DER_TIMES = [0x17, 0x18];

interface List {
  issuer: string;
  serials: Set<string>;
  nextUpdate?: Date;
}

/**
 * The CRLs of one file. We check them ourselves because OpenSSL looks only during a handshake, and
 * refuses every client once a CRL is overdue or one CA of the chain has none. Like the CA file,
 * the file is trusted for being configuration, so its signatures are not checked.
 */
export class RevocationLists {
  private constructor(private readonly lists: List[]) {}

  static readonly none = new RevocationLists([]);

  static read(path: string): RevocationLists {
    const lists = readBlocks(path, 'CRL').map(({ der }) => parseList(der));
    if (lists.length > 0 && lists.every((list) => list !== undefined))
      return new RevocationLists(lists);
    throw new UserError(`${path} is not a readable revocation list. Give a PEM or DER CRL.`);
  }

  revokes(certificate: X509Certificate): boolean {
    if (this.lists.length === 0) return false;
    const fields = signedFields(certificate.raw);
    // OpenSSL also accepts a certificate in BER. One that we cannot look up must not pass.
    if (fields.length === 0) return true;
    const serial = serialOf(fields.find(({ tag }) => tag === DER_INTEGER));
    const [, issuer] = fields.filter(({ tag }) => tag === DER_SEQUENCE);
    return this.lists.some((list) => list.serials.has(serial) && list.issuer === nameOf(issuer));
  }

  /** When the first of the lists should have been replaced. */
  get nextUpdate(): Date | undefined {
    const times = this.lists.flatMap(({ nextUpdate }) => nextUpdate?.getTime() ?? []);
    return times.length > 0 ? new Date(Math.min(...times)) : undefined;
  }
}

// RFC 5280, section 5.1: [version], algorithm, issuer, thisUpdate, [nextUpdate], [revoked].
// Walked in place: an ASN.1 tree of 20,000 entries would stop the process for seconds.
function parseList(der: Buffer): List | undefined {
  try {
    const fields = signedFields(der);
    const [, issuer, thisUpdate, ...rest] = fields.slice(fields[0]?.tag === DER_INTEGER ? 1 : 0);
    const revoked = elementsIn(rest.find(({ tag }) => tag === DER_SEQUENCE));
    if (!revoked) return undefined;
    const serials = revoked.map((entry) => firstElement(entry.content));
    if (!timeOf(thisUpdate) || serials.some((each) => each?.tag !== DER_INTEGER)) return undefined;
    return {
      issuer: nameOf(issuer),
      serials: new Set(serials.map(serialOf)),
      nextUpdate: timeOf(rest[0]),
    };
  } catch {
    return undefined;
  }
}

function signedFields(der: Buffer): DerElement[] {
  return elementsIn(elementsIn(firstElement(der))?.[0]) ?? [];
}

function serialOf(integer: DerElement | undefined): string {
  return integer?.content.toString('hex').replace(/^(00)+/, '') ?? '';
}

function timeOf(element: DerElement | undefined): Date | undefined {
  const node = element && DER_TIMES.includes(element.tag) && fromBER(element.whole).result;
  return node instanceof UTCTime ? node.toDate() : undefined;
}

/** A name's text alone, since a CA may write the same name in two string types. */
function nameOf(name: DerElement | undefined): string {
  const textOf = (node: AsnType): string => {
    if (node instanceof BaseStringBlock) return node.getValue().toLowerCase();
    return node instanceof Constructed ? node.valueBlock.value.map(textOf).join('/') : '';
  };
  return name ? textOf(fromBER(name.whole).result) : '';
}
