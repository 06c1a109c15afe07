import { OUTCOME_HEADER } from './outcome.js';
import type { TokenMask } from './token-mask.js';

/** Names and values in turn, as in Node's `rawHeaders`. A repeated header stays repeated. */
export type Headers = string[];

const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];
const CALLER_CREDENTIALS = ['authorization', 'cookie', 'cookie2'];
const SET_AFRESH = ['host', 'content-length', 'expect'];
const KEPT_FROM_MOEX = new Set([...HOP_BY_HOP, ...CALLER_CREDENTIALS, ...SET_AFRESH]);
// Front servers may route by these, in place of the request's own host and path.
const REROUTING = /^(forwarded|x-forwarded-.*|x-original-ur[il]|x-rewrite-url)$/;
// A cookie could stand in for the token, and Alt-Svc would speak for the broker's address.
const KEPT_FROM_CALLER = new Set([
  ...HOP_BY_HOP,
  'set-cookie',
  'set-cookie2',
  'alt-svc',
  OUTCOME_HEADER,
]);

export function requestHeaders(rawHeaders: string[]): Headers {
  return endToEnd(rawHeaders, (name) => KEPT_FROM_MOEX.has(name) || REROUTING.test(name));
}

/** Leaves out every header that holds a token. */
export function replyHeaders(rawHeaders: string[], mask: TokenMask): Headers {
  let length: string | undefined;
  const headers = endToEnd(rawHeaders, (name, value) => {
    if (name !== 'content-length') return KEPT_FROM_CALLER.has(name) || mask.isIn(name, value);
    length = value;
    return true;
  });
  headers.push(OUTCOME_HEADER, 'answered');
  // Last, because Node re-encodes a Content-Disposition that follows it.
  if (length !== undefined) headers.push('content-length', length);
  return headers;
}

/** For headers that have passed through here, whose names are in lower case. */
export function valueIn(headers: Headers, name: string): string | undefined {
  for (let at = 0; at < headers.length; at += 2) if (headers[at] === name) return headers[at + 1];
  return undefined;
}

function endToEnd(
  rawHeaders: string[],
  isDropped: (name: string, value: string) => boolean,
  namedByConnection?: string[],
): Headers {
  const kept: Headers = [];
  const named: string[] = [];
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at]?.toLowerCase() ?? '';
    const value = rawHeaders[at + 1] ?? '';
    if (name === 'connection' && !/^(keep-alive|close)$/i.test(value))
      named.push(...value.split(',').map((each) => each.trim().toLowerCase()));
    if (!isDropped(name, value) && !namedByConnection?.includes(name)) kept.push(name, value);
  }
  // Connection seldom names other headers, so only then are they gone through again.
  return named.length > 0 && !namedByConnection ? endToEnd(rawHeaders, isDropped, named) : kept;
}
