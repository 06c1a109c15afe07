import { unlessAborted } from './abortable.js';
import type { ApiConnection } from './api-connection.js';
import { BrokerUnavailableError, UsageError } from './errors.js';
import { invalid, type Settings } from './settings.js';
import type { TokenSource } from './token-source.js';
import type { Token } from './types.js';

/** Calls MOEX with the token. Only a 401 is retried, and once: these calls register trades. */
export async function authorizedFetch(
  tokens: TokenSource,
  api: ApiConnection,
  { apiUrl, onError }: Settings,
  input: string | URL | Request,
  init: RequestInit = {},
): Promise<Response> {
  if (!apiUrl) throw invalid('apiUrl', 'given, so that fetch knows where the token may go');
  const target = typeof input === 'string' ? resolveUnder(apiUrl, input) : input;
  const request = new Request(target, { duplex: 'half', ...init });
  const { url, method, headers, redirect } = request;
  if (new URL(url).origin !== apiUrl.origin) {
    const message = `The token goes only to ${apiUrl.origin}. Use plain fetch for other origins.`;
    throw new UsageError('foreign_origin', message);
  }
  // The caller's own: the copy's signal stops following it once the copy is collected.
  const signal = init.signal ?? (target instanceof Request ? target.signal : undefined);
  // A stream can be read only once, and a retry must send the same bytes.
  const body = request.body && new Blob([await unlessAborted(request.arrayBuffer(), signal)]);
  const send = ({ accessToken }: Token): Promise<Response> => {
    headers.set('authorization', `Bearer ${accessToken}`);
    return api.fetch(url, { ...init, method, headers, redirect, body, signal });
  };

  const token = await tokens.get(0, signal);
  // This fetch drops Authorization when a redirect leaves the origin.
  const reply = await send(token);
  // After a redirect, the first request may have been applied, and the 401 may be a stranger's.
  if (reply.status !== 401 || reply.redirected) return reply;

  let replacement: Token;
  try {
    replacement = await tokens.replace(token, signal);
  } catch (error) {
    if (error instanceof BrokerUnavailableError) {
      onError(error);
      return reply;
    }
    discard(reply);
    throw error;
  }
  discard(reply);
  return send(replacement);
}

function resolveUnder(apiUrl: URL, target: string): URL {
  if (/^([a-z][a-z0-9+.-]*:)?\/\//i.test(target)) return new URL(target, apiUrl);
  return new URL(`./${target.replace(/^\//, '')}`, apiUrl);
}

/** Frees the connection. */
function discard(reply: Response): void {
  reply.body?.cancel().catch(() => undefined);
}
