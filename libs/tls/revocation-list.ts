import type { X509Certificate } from 'node:crypto';
import { UserError } from '../text/user-error.js';
import { nameText, parseCrl, serialText, type Crl } from './crl.js';
import { readBlocks } from './pem.js';
import { certificateFields, mayBeSameKey } from './x509-fields.js';

/**
 * The CRLs of one file. We check them ourselves because OpenSSL looks only during a handshake, and
 * refuses every client once a CRL is overdue or one CA of the chain has none. Like the CA file,
 * the file is trusted for being configuration, so its signatures are not checked.
 */
export class RevocationLists {
  /** Those that no later list in the file has replaced. */
  private readonly current: Crl[];

  private constructor(private readonly lists: Crl[]) {
    this.current = lists.filter((list) => !lists.some((other) => replaces(other, list)));
  }

  static readonly none = new RevocationLists([]);

  static read(path: string): RevocationLists {
    const lists = readBlocks(path, 'CRL').map(({ der }) => parseCrl(der));
    if (lists.length === 0 || !lists.every((list) => list !== undefined))
      throw new UserError(`${path} is not a readable revocation list. Give a PEM or DER CRL.`);
    const hasFullList = (delta: Crl): boolean =>
      lists.some((list) => !isDelta(list) && haveSameCa(list, delta));
    if (lists.every(hasFullList)) return new RevocationLists(lists);
    throw new UserError(
      `${path} has a delta CRL without its base CRL, so earlier revocations are missing. Put both in the file.`,
    );
  }

  revokes(certificate: X509Certificate): boolean {
    if (this.lists.length === 0) return false;
    const fields = certificateFields(certificate.raw);
    // One that we cannot look up must not pass.
    if (!fields.serial) return true;
    const serial = serialText(fields.serial);
    const naming = this.lists.filter(
      ({ entries, issuer }) => entries.has(serial) && issuer === nameText(fields.issuer),
    );
    const releases = naming.filter(
      (list) => list.entries.get(serial) === 'released' && this.isUsableDelta(list),
    );
    return naming.some((list) => {
      const kind = list.entries.get(serial);
      // A hold ends when a later list leaves it out.
      if (kind === 'released' || (kind === 'held' && !this.current.includes(list))) return false;
      return !releases.some((delta) => haveSameCa(delta, list) && isLater(delta, list));
    });
  }

  /** When the first of the lists should have been replaced. */
  get nextUpdate(): Date | undefined {
    // A delta that needs a later base than the file's shows that base to be out of date.
    const times = this.current.flatMap((list) => {
      const isAhead = isDelta(list) && !this.isUsableDelta(list);
      return (isAhead ? list.thisUpdate : list.nextUpdate)?.getTime() ?? [];
    });
    return times.length > 0 ? new Date(Math.min(...times)) : undefined;
  }

  private isUsableDelta(delta: Crl): boolean {
    const { baseNumber } = delta;
    if (baseNumber === undefined) return false;
    return this.current.some(
      (base) => !isDelta(base) && haveSameCa(base, delta) && (base.number ?? -1n) >= baseNumber,
    );
  }
}

function isDelta({ baseNumber }: Crl): boolean {
  return baseNumber !== undefined;
}

function haveSameCa(a: Crl, b: Crl): boolean {
  return a.issuer === b.issuer && mayBeSameKey(a.keyId, b.keyId);
}

function isLater(a: Crl, b: Crl): boolean {
  return a.number !== undefined && b.number !== undefined && a.number > b.number;
}

/** A full list replaces every earlier list. A delta replaces the earlier deltas of its base. */
function replaces(later: Crl, earlier: Crl): boolean {
  if (!haveSameCa(later, earlier) || later.partition !== earlier.partition) return false;
  return isLater(later, earlier) && (!isDelta(later) || later.baseNumber === earlier.baseNumber);
}
