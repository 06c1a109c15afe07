/** One CRL (RFC 5280, section 5), walked in place: a tree of 20,000 entries would take seconds. */
import { BaseStringBlock, Constructed, fromBER, UTCTime, type AsnType } from 'asn1js';
import { DER_INTEGER, DER_SEQUENCE, elementsIn, fieldsOf, integerOf } from './der.js';
import type { DerElement } from './der.js';
import { authorityKeyId, extensionValue, signedFields } from './x509-fields.js';

const DER_TIMES = [0x17, 0x18];
const CRL_EXTENSIONS = 0xa0;
const [CERTIFICATE_HOLD, REMOVE_FROM_CRL] = [6, 8];

export type EntryKind = 'revoked' | 'held' | 'released';

export interface Crl {
  issuer: string;
  keyId?: string;
  /** The part of its CA's certificates that it covers, if not all. */
  partition?: string;
  number?: bigint;
  /** In a delta CRL: the number of the oldest full list that it completes. */
  baseNumber?: bigint;
  thisUpdate: Date;
  nextUpdate?: Date;
  /** By serial number. */
  entries: Map<string, EntryKind>;
}

// [version], algorithm, issuer, thisUpdate, [nextUpdate], [revoked], [extensions].
export function parseCrl(der: Buffer): Crl | undefined {
  try {
    const fields = signedFields(der);
    const [, issuer, issued, ...rest] = fields.slice(fields[0]?.tag === DER_INTEGER ? 1 : 0);
    const entries = entriesOf(rest.find(({ tag }) => tag === DER_SEQUENCE));
    const thisUpdate = timeOf(issued);
    if (!entries || !thisUpdate) return undefined;
    const [extensions] = fieldsOf(rest.find(({ tag }) => tag === CRL_EXTENSIONS));
    return {
      issuer: nameText(issuer),
      keyId: authorityKeyId(extensions),
      partition: extensionValue(extensions, 'issuingDistributionPoint')?.whole.toString('hex'),
      number: integerOf(extensionValue(extensions, 'crlNumber')),
      baseNumber: integerOf(extensionValue(extensions, 'deltaCrlIndicator')),
      thisUpdate,
      nextUpdate: timeOf(rest[0]),
      entries,
    };
  } catch {
    return undefined;
  }
}

function entriesOf(list: DerElement | undefined): Map<string, EntryKind> | undefined {
  const revoked = elementsIn(list);
  if (!revoked) return undefined;
  const entries = new Map<string, EntryKind>();
  for (const entry of revoked) {
    const [serial, , extensions] = fieldsOf(entry);
    if (serial?.tag !== DER_INTEGER) return undefined;
    entries.set(serialText(serial), kindOf(extensions));
  }
  return entries;
}

function kindOf(extensions: DerElement | undefined): EntryKind {
  const reason = extensions && extensionValue(extensions, 'reasonCode')?.content[0];
  if (reason === REMOVE_FROM_CRL) return 'released';
  return reason === CERTIFICATE_HOLD ? 'held' : 'revoked';
}

export function serialText(integer: DerElement): string {
  return integer.content.toString('hex').replace(/^(00)+/, '');
}

function timeOf(element: DerElement | undefined): Date | undefined {
  const node = element && DER_TIMES.includes(element.tag) && fromBER(element.whole).result;
  return node instanceof UTCTime ? node.toDate() : undefined;
}

/** A name's text alone, since a CA may write the same name in two string types. */
export function nameText(name: DerElement | undefined): string {
  const textOf = (node: AsnType): string => {
    if (node instanceof BaseStringBlock) return node.getValue().toLowerCase();
    return node instanceof Constructed ? node.valueBlock.value.map(textOf).join('/') : '';
  };
  return name ? textOf(fromBER(name.whole).result) : '';
}
