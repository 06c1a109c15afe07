export const DER_INTEGER = 0x02;
export const DER_OID = 0x06;
export const DER_SEQUENCE = 0x30;

const CONSTRUCTED = 0x20;
const INDEFINITE_LENGTH = 0x80;
const MAX_DEPTH = 24;

export interface DerElement {
  tag: number;
  /** With the tag and the length. */
  whole: Buffer;
  content: Buffer;
}

/**
 * The element at the start of the bytes, with nothing copied. Absent if it is cut short. BER's
 * indefinite lengths are read too, since FreeIPA's and Java's tools write them.
 */
export function firstElement(bytes: Buffer, depth = 0): DerElement | undefined {
  const [tag, first] = [bytes[0], bytes[1]];
  if (tag === undefined || first === undefined) return undefined;
  if (first === INDEFINITE_LENGTH) return indefiniteElement(tag, bytes, depth);
  const lengthBytes = first < 0x80 ? 0 : first - 0x80;
  const start = 2 + lengthBytes;
  if (lengthBytes > 4 || bytes.length < start) return undefined;
  const end = start + (lengthBytes === 0 ? first : bytes.readUIntBE(2, lengthBytes));
  if (end > bytes.length) return undefined;
  return { tag, whole: bytes.subarray(0, end), content: bytes.subarray(start, end) };
}

function indefiniteElement(tag: number, bytes: Buffer, depth: number): DerElement | undefined {
  if (!(tag & CONSTRUCTED) || depth > MAX_DEPTH) return undefined;
  let end = 2;
  while (bytes[end] !== 0 || bytes[end + 1] !== 0) {
    const child = firstElement(bytes.subarray(end), depth + 1);
    if (!child) return undefined;
    end += child.whole.length;
  }
  return { tag, whole: bytes.subarray(0, end + 2), content: bytes.subarray(2, end) };
}

/** The elements one level down. Absent unless they fill their parent exactly. */
export function elementsIn(parent: DerElement | undefined): DerElement[] | undefined {
  const elements: DerElement[] = [];
  for (let rest = parent?.content; rest?.length;) {
    const element = firstElement(rest);
    if (!element) return undefined;
    elements.push(element);
    rest = rest.subarray(element.whole.length);
  }
  return elements;
}

/** The same, with none for a parent that is broken. */
export function fieldsOf(parent: DerElement | undefined): DerElement[] {
  return elementsIn(parent) ?? [];
}

/** The bytes of an OCTET STRING, which BER may cut into pieces. */
export function octetsOf(element: DerElement | undefined): Buffer {
  if (element && !(element.tag & CONSTRUCTED)) return element.content;
  return Buffer.concat(fieldsOf(element).map(({ content }) => content));
}

/** An INTEGER that is not negative. */
export function integerOf(element: DerElement | undefined): bigint | undefined {
  return element?.tag === DER_INTEGER ? BigInt(`0x0${element.content.toString('hex')}`) : undefined;
}

/** An OBJECT IDENTIFIER in dotted form, or nothing for any other element. */
export function oidOf(element: DerElement | undefined): string {
  if (element?.tag !== DER_OID || element.content.length > 64) return '';
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of element.content) {
    arc = arc * 128 + (byte & 0x7f);
    if (byte & 0x80) continue;
    arcs.push(arc);
    arc = 0;
  }
  const [joined = 0, ...rest] = arcs;
  const first = Math.min(2, Math.floor(joined / 40));
  return [first, joined - first * 40, ...rest].join('.');
}
