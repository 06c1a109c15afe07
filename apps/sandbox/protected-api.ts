import { createHash } from 'node:crypto';
import type { Clock } from '#libs/runtime/clock.js';
import { authorizationOf, jsonReply, type Reply, type SandboxRequest } from './exchange.js';
import { Recent } from './recent.js';
import type { Tokens } from './tokens.js';

export interface ApiCall extends SandboxRequest {
  login: string;
  token: string;
  atMs: number;
}

/** Stands for the clearing API: it takes any call with a good token, and describes it. */
export class ProtectedApi {
  readonly calls = new Recent<ApiCall>(
    ({ url, headers, body }) => url.length + JSON.stringify(headers).length + body.length,
  );

  constructor(
    private readonly tokens: Tokens,
    private readonly clock: Clock,
  ) {}

  answer(request: SandboxRequest): Reply {
    const issued = this.tokens.valid(authorizationOf(request, 'Bearer') ?? '');
    if (!issued) return { status: 401, headers: { 'www-authenticate': 'Bearer' } };

    const { login, scope, token } = issued;
    const { method, url, body } = request;
    this.calls.add({ ...request, login, token, atMs: this.clock.epochMs() });
    // No headers: a caller behind the gateway must not learn the token from the reply.
    return jsonReply(200, {
      login,
      scope,
      method,
      url,
      bodyBytes: body.length,
      bodySha256: createHash('sha256').update(body).digest('hex'),
    });
  }
}
