export const DER_SEQUENCE = 0x30;

export interface DerElement {
  tag: number;
  /** With the tag and the length. */
  whole: Buffer;
  content: Buffer;
}

/** The element at the start of the bytes, with nothing copied. Absent if it is cut short or not DER. */
export function firstElement(bytes: Buffer): DerElement | undefined {
  const [tag = 0, first = 0x80] = [bytes[0], bytes[1]];
  const lengthBytes = first < 0x80 ? 0 : first - 0x80;
  const start = 2 + lengthBytes;
  if (first === 0x80 || lengthBytes > 4 || bytes.length < start) return undefined;
  const end = start + (lengthBytes === 0 ? first : bytes.readUIntBE(2, lengthBytes));
  if (end > bytes.length) return undefined;
  return { tag, whole: bytes.subarray(0, end), content: bytes.subarray(start, end) };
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
