import { OUTCOME_HEADER } from './outcome.js';

/** By lower-case name. A repeated header stays repeated. */
export type Headers = Record<string, string[]>;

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
// Front servers may route by these, in place of the request's own host and path.
const REROUTING = /^(forwarded|x-forwarded-.*|x-original-ur[il]|x-rewrite-url)$/;
// A cookie could stand in for the token, and Alt-Svc would speak for the broker's address.
const KEPT_FROM_CALLER = ['set-cookie', 'set-cookie2', 'alt-svc', OUTCOME_HEADER];

export function requestHeaders(rawHeaders: string[]): Headers {
  return endToEnd(
    rawHeaders,
    (name) =>
      CALLER_CREDENTIALS.includes(name) || SET_AFRESH.includes(name) || REROUTING.test(name),
  );
}

/** Leaves out every header that holds one of the secrets. */
export function replyHeaders(rawHeaders: string[], secrets: string[]): Headers {
  const hidden = secrets.map((secret) => secret.toLowerCase());
  const { 'content-length': length, ...others } = endToEnd(rawHeaders, (name, value) => {
    const line = `${name}: ${value.toLowerCase()}`;
    return KEPT_FROM_CALLER.includes(name) || hidden.some((secret) => line.includes(secret));
  });
  // Last, because Node re-encodes a Content-Disposition that follows it.
  return length ? { ...others, 'content-length': length } : others;
}

function endToEnd(
  rawHeaders: string[],
  isDropped: (name: string, value: string) => boolean,
): Headers {
  const fields = rawHeaders.flatMap((name, index) =>
    index % 2 === 0 ? [{ name: name.toLowerCase(), value: rawHeaders[index + 1] ?? '' }] : [],
  );
  const named = fields
    .filter(({ name }) => name === 'connection')
    .flatMap(({ value }) => value.toLowerCase().split(','));
  const hopByHop = new Set([...HOP_BY_HOP, ...named.map((name) => name.trim())]);

  const kept = new Map<string, string[]>();
  for (const { name, value } of fields) {
    if (!hopByHop.has(name) && !isDropped(name, value))
      kept.set(name, [...(kept.get(name) ?? []), value]);
  }
  return Object.fromEntries(kept);
}
