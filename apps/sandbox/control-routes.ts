import { unescape } from 'node:querystring';
import { bindSettings } from '#libs/config/bind-settings.js';
import type { SettingsClass } from '#libs/config/setting.js';
import { parseJsonObject } from '#libs/text/json.js';
import { UserError } from '#libs/text/user-error.js';
import { DisturbanceBody, PasswordBody, RevocationBody } from './control-bodies.js';
import type { Endpoint } from './endpoint.js';
import { jsonReply, type Reply, type SandboxRequest } from './exchange.js';
import type { Passport } from './passport.js';
import type { ProtectedApi } from './protected-api.js';
import { PolicySettings } from './sandbox-settings.js';
import type { TokenEndpoint } from './token-endpoint.js';
import type { Tokens } from './tokens.js';
import type { Users } from './users.js';

const MAX_BODY_BYTES = 64 * 1024;
const REFUSALS_SHOWN = 100;

interface Parts {
  users: Users;
  tokens: Tokens;
  endpoints: Record<string, Endpoint>;
  passport: Passport;
  tokenEndpoint: TokenEndpoint;
  api: ProtectedApi;
}

/** `name` is the path's second segment. Returning nothing answers 204. */
type Control = (parts: Parts, request: { name: string; body: Buffer }) => unknown;

class NotFound extends UserError {}

const CONTROLS: Record<string, Control> = {
  'GET /counters': ({ users, tokens, endpoints, passport, tokenEndpoint, api }) => ({
    requests: Object.fromEntries(
      Object.entries(endpoints).map(([name, { requests }]) => [name, requests]),
    ),
    logins: passport.attempts.total,
    failedLogins: passport.failedLogins,
    tokensIssued: tokens.issued.total,
    tokensRefused: tokenEndpoint.refusals.total,
    apiCalls: api.calls.total,
    lockedUsers: users.locked(),
  }),
  'GET /refusals': ({ tokenEndpoint }) => tokenEndpoint.refusals.items.slice(-REFUSALS_SHOWN),
  'PATCH /policy': ({ tokens }, { body }) => {
    tokens.configure(bind(PolicySettings, body, tokens.policy));
    return tokens.policy;
  },
  'POST /revocations': ({ tokens }, { body }) => {
    const { token } = bind(RevocationBody, body);
    return { revoked: token === undefined ? tokens.revokeAll() : tokens.revoke(token) };
  },
  'PUT /users/{name}/password': ({ users }, { name, body }) =>
    users.update(knownLogin(users, name), { password: bind(PasswordBody, body).password }),
  'DELETE /users/{name}/lock': ({ users }, { name }) => users.unlock(knownLogin(users, name)),
  'PUT /endpoints/{name}': (parts, { name, body }) => {
    const endpoint = endpointNamed(parts, name);
    const { delayMs, fault } = bind(DisturbanceBody, body);
    endpoint.delay(delayMs);
    endpoint.fail(fault);
  },
  'DELETE /endpoints/{name}': (parts, { name }) => endpointNamed(parts, name).clear(),
};

/** The sandbox's controls over HTTP, for tests that do not share its process. */
export function answerControl(parts: Parts, path: string, { method, body }: SandboxRequest): Reply {
  const segments = path.split('/');
  const route = segments.map((each, index) => (index === 2 ? '{name}' : each)).join('/');
  const control = CONTROLS[`${method} ${route}`];
  try {
    if (!control) throw new NotFound(`Use one of: ${Object.keys(CONTROLS).join(', ')}.`);
    const result = control(parts, { name: unescape(segments[2] ?? ''), body });
    return result === undefined ? { status: 204 } : jsonReply(200, result);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return jsonReply(error instanceof NotFound ? 404 : 400, { error: error.message });
  }
}

function bind<T extends object>(shape: SettingsClass<T>, body: Buffer, current: object = {}): T {
  if (body.length > MAX_BODY_BYTES) throw new UserError('The body must be at most 64 KiB.');
  const given = body.length === 0 ? {} : parseJsonObject(body);
  if (!given) throw new UserError('The body must be a JSON object.');
  return bindSettings(shape, { ...current, ...given }, { source: 'The body' });
}

function knownLogin(users: Users, login: string): string {
  if (!users.find(login)) throw new NotFound('No user has that login. Check the configuration.');
  return login;
}

function endpointNamed({ endpoints }: Parts, name: string): Endpoint {
  const endpoint = Object.hasOwn(endpoints, name) ? endpoints[name] : undefined;
  if (!endpoint) throw new NotFound(`The endpoints are: ${Object.keys(endpoints).join(', ')}.`);
  return endpoint;
}
