import { Problem } from '#libs/api-server/problem.js';

// Counted in segments, since the router also accepts the prefix with percent escapes.
const TARGET = /^(?:\/[^/?#]*){3}(?<path>\/[^?#]*)?(?<query>\?[^#]*)?$/;
// With no escape, dot, backslash or empty segment, a path has only one reading.
const PLAIN = /^(\/[\w-]+)*\/?$/;
const MAX_DECODINGS = 4;

const WAYS_OUT = [
  // A parent segment. Some servers ignore what follows the dots here.
  /[/\\]\s*\.\.[.\s]*([/\\;?#]|$)/,
  // The start of another host's address.
  /^[/\\]{2}/,
  // URL parsers drop tabs and line ends, and C strings stop at NUL.
  // eslint-disable-next-line no-control-regex
  /[\x00-\x1f]/,
  // Overlong UTF-8, which lax decoders read as ASCII.
  /%c[01]%|%e0%[89]|%f0%8/i,
];

/**
 * The path and query to send to MOEX, byte for byte as the caller wrote them. How MOEX's servers
 * decode a path is unknown, so one that any reading could take out of `apiUrl` is refused.
 */
export function upstreamPath(apiUrl: URL, requestTarget: string): string {
  const parts = splitTarget(requestTarget);
  if (parts) {
    const { path, query } = parts;
    const whole = path ? apiUrl.pathname.replace(/\/+$/, '') + path : apiUrl.pathname;
    if (PLAIN.test(whole) || staysInside(whole)) return whole + query;
  }
  const detail =
    'The path could lead out of moex.apiUrl. Send it with no "..", "#" or control character, ' +
    'plain or encoded.';
  throw new Problem(400, 'invalid_path', detail);
}

/** What follows `/v1/gateway/{account}`. The query keeps its "?". */
export function splitTarget(requestTarget: string): { path: string; query: string } | undefined {
  const parts = TARGET.exec(requestTarget)?.groups;
  return parts && { path: parts.path ?? '', query: parts.query ?? '' };
}

function staysInside(path: string): boolean {
  // Node gives raw bytes as Latin-1 characters.
  let reading = path.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  for (let round = 0; round <= MAX_DECODINGS; round += 1) {
    if (WAYS_OUT.some((pattern) => pattern.test(reading))) return false;
    const next = decodeLeniently(reading);
    if (next === reading) return true;
    reading = next;
  }
  return false;
}

/** Also reads the `%uXXXX` escapes and look-alike characters that some servers accept. */
function decodeLeniently(text: string): string {
  return text
    .replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString())
    .replace(/%u([\da-f]{4})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
    .normalize('NFKC');
}
