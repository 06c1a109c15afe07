// Most paths, which need none of the other checks.
const PLAIN = /^(?:\/[\w-]+)+$/;
// What RFC 3986 allows in a path, less ";", at which some servers cut a segment.
const WIRE_FORM = /^(?:\/[\w.~!$&'()*+,=:@%-]*)*$/;
// "%72eports" is "reports" to some servers and not to others.
const NEEDLESS_ESCAPE = /%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f)/i;
// Nothing that separates, escapes or ends a path, nor any symbol that might be folded into such.
const DECODED_FORM = /^[\p{L}\p{M}\p{N}№ _.~!$&'()*+,=:@[\]-]+$/u;
// Windows drops dots and spaces at the end of a name, and some servers read "+" as a space.
const TRIMMABLE = /^[ +]|[. +]$/;

/**
 * The decoded segments of a path that all servers split in the same way. A trailing slash gives an
 * empty last segment. `undefined` for a path that a server might take for another one.
 */
export function pathSegments(path: string): string[] | undefined {
  if (PLAIN.test(path)) return path.slice(1).split('/');
  if (!WIRE_FORM.test(path) || NEEDLESS_ESCAPE.test(path)) return undefined;
  const written = path.split('/').slice(1);
  const hasTrailingSlash = written.at(-1) === '';
  const segments = (hasTrailingSlash ? written.slice(0, -1) : written).map(decode);
  if (!segments.every((segment) => segment !== undefined)) return undefined;
  return hasTrailingSlash ? [...segments, ''] : segments;
}

function decode(written: string): string | undefined {
  if (!written.includes('%')) return isPlain(written) ? written : undefined;
  try {
    const decoded = decodeURIComponent(written);
    return isPlain(decoded) && isPlain(decoded.normalize('NFKC')) ? decoded : undefined;
  } catch {
    // A broken escape, or bytes that are not UTF-8.
    return undefined;
  }
}

function isPlain(segment: string): boolean {
  return DECODED_FORM.test(segment) && !TRIMMABLE.test(segment);
}
