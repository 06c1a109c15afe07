import { systemClock, type Clock } from '#libs/runtime/clock.js';
import { answerControl } from './control-routes.js';
import { Endpoint } from './endpoint.js';
import { compressed, type Reply, type SandboxRequest } from './exchange.js';
import { Passport, type LoginAttempt } from './passport.js';
import { DEFAULT_POLICY, type Policy } from './policy.js';
import { ProtectedApi, type ApiCall } from './protected-api.js';
import { Recent } from './recent.js';
import { SandboxServer, type ServerOptions } from './sandbox-server.js';
import { TokenEndpoint, type Refusal } from './token-endpoint.js';
import { Tokens, type IssuedToken } from './tokens.js';
import { Users, type SandboxUser } from './users.js';

const PASSPORT_PATH = '/authenticate';
const TOKEN_PATH = '/auth/oauth/v2/token';
const API_PATH = '/spfi';
const CONTROL_PATH = '/sandbox';

export interface SandboxOptions extends ServerOptions, Partial<Policy> {
  users?: SandboxUser[];
  clock?: Clock;
}

/** Live lists, oldest first. In a very long run they lose their oldest entries. */
export interface SandboxRecords {
  logins: readonly LoginAttempt[];
  tokens: readonly IssuedToken[];
  refusals: readonly Refusal[];
  /** Only those applied: a call that met a 401 or a fault is not here. */
  apiCalls: readonly ApiCall[];
  /** URLs that belong to no endpoint, such as one that climbed out of the API's path. */
  strayUrls: readonly string[];
}

export interface Sandbox {
  readonly passportUrl: string;
  readonly tokenUrl: string;
  readonly apiUrl: string;
  readonly controlUrl: string;
  readonly users: Pick<
    Users,
    'add' | 'update' | 'unlock' | 'isLocked' | 'locked' | 'wrongPasswords'
  >;
  readonly tokens: Pick<Tokens, 'configure' | 'valid' | 'revoke' | 'revokeAll'>;
  readonly endpoints: Record<'passport' | 'token' | 'api', Omit<Endpoint, 'serve'>>;
  readonly records: SandboxRecords;
  close(): Promise<void>;
}

/** Starts a stand-in for MOEX Passport, the token endpoint and an API that takes their tokens. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const { clock = systemClock } = options;
  const users = new Users();
  for (const user of options.users ?? []) users.add(user);
  const policy = { ...DEFAULT_POLICY };
  const tokens = new Tokens(policy, clock);
  tokens.configure(options);
  const passport = new Passport(users, policy, clock);
  const tokenEndpoint = new TokenEndpoint(users, passport, tokens, clock);
  const api = new ProtectedApi(tokens, clock);
  const strayUrls = new Recent<string>((url) => url.length);
  const endpoints = {
    passport: new Endpoint(passport, clock),
    token: new Endpoint(tokenEndpoint, clock),
    api: new Endpoint(api, clock),
  };

  async function route(request: SandboxRequest, left: AbortSignal): Promise<Reply | undefined> {
    const path = resolvedPath(request.url);
    const name = endpointAt(path);
    if (name) {
      const reply = await endpoints[name].serve(request, left);
      return reply && compressed(reply, policy.compression);
    }
    if (path.startsWith(`${CONTROL_PATH}/`)) {
      const parts = { users, tokens, endpoints, passport, tokenEndpoint, api };
      return answerControl(parts, path.slice(CONTROL_PATH.length), request);
    }
    strayUrls.add(request.url);
    return { status: 404 };
  }

  const server = new SandboxServer(options, route);
  await server.listen();
  return {
    ...moexUrlsAt(server.origin),
    controlUrl: server.origin + CONTROL_PATH,
    users,
    tokens,
    endpoints,
    records: {
      logins: passport.attempts.items,
      tokens: tokens.issued.items,
      refusals: tokenEndpoint.refusals.items,
      apiCalls: api.calls.items,
      strayUrls: strayUrls.items,
    },
    close: () => server.close(),
  };
}

/** The `moex` settings of a broker that uses the sandbox at this origin. */
export function moexUrlsAt(origin: string): Pick<Sandbox, 'passportUrl' | 'tokenUrl' | 'apiUrl'> {
  return {
    passportUrl: origin + PASSPORT_PATH,
    tokenUrl: origin + TOKEN_PATH,
    apiUrl: origin + API_PATH,
  };
}

function endpointAt(path: string): keyof Sandbox['endpoints'] | undefined {
  if (path === PASSPORT_PATH) return 'passport';
  if (path === TOKEN_PATH) return 'token';
  return `${path}/`.startsWith(`${API_PATH}/`) ? 'api' : undefined;
}

/** With dot segments resolved, as a real front server would. */
function resolvedPath(url: string): string {
  return url.startsWith('/') ? new URL(`http://sandbox${url}`).pathname : url;
}
