import type { SecureContext } from 'node:tls';
import { Connector } from '../http-client/connector.js';
import { isUntrusted, TransportError } from '../http-client/transport-error.js';
import { RUSSIAN_ROOT_ADVICE } from '../tls/russian-root.js';
import { invalid, type Settings } from './settings.js';
import { apiContextOf } from './tls-files.js';

const CONNECT_MS = 10_000;

type Dispatcher = RequestInit['dispatcher'];

/** The global `fetch`, which also trusts `apiCa` for the API's origin. */
export class ApiConnection {
  private readonly trust?: { apiUrl: URL; secureContext: SecureContext };
  private dispatcher?: Promise<Dispatcher>;

  constructor({ apiUrl, apiCa }: Settings) {
    if (apiCa === undefined) return;
    if (!apiUrl) throw invalid('apiUrl', 'given, since apiCa is trusted for it alone');
    this.trust = { apiUrl, secureContext: apiContextOf(apiCa) };
  }

  async fetch(url: string, init: RequestInit): Promise<Response> {
    if (this.trust) this.dispatcher ??= dispatcherFor(this.trust.apiUrl, this.trust.secureContext);
    const dispatcher = init.dispatcher ?? (await this.dispatcher);
    return fetch(url, { ...init, ...(dispatcher && { dispatcher }) }).catch(explainTlsFailure);
  }
}

/** Node has no other way to give `fetch` a CA, so undici is loaded, and only for this. */
async function dispatcherFor(apiUrl: URL, secureContext: SecureContext): Promise<Dispatcher> {
  const { Agent, EnvHttpProxyAgent, Pool } = await import('undici');
  const connector = new Connector(apiUrl, secureContext);
  const agent = new Agent({
    factory(origin) {
      // Wherever else a redirect leads, only the usual roots hold.
      const isApi = new URL(origin).origin === apiUrl.origin;
      const trust = isApi ? { secureContext } : {};
      if (usesEnvironmentProxy())
        return new EnvHttpProxyAgent({ connect: trust, requestTls: trust });
      if (!isApi) return new Pool(origin);
      return new Pool(origin, {
        connect: (_, done) =>
          void connector.connect(AbortSignal.timeout(CONNECT_MS)).then(
            (socket) => done(null, socket),
            (error: unknown) => done(error as Error, null),
          ),
      });
    },
  });
  // Node's types describe the copy of undici inside Node.
  return agent as unknown as Dispatcher;
}

/** Whether Node's own `fetch` has been told to go through `HTTPS_PROXY`. */
function usesEnvironmentProxy(): boolean {
  const { NODE_USE_ENV_PROXY, NODE_OPTIONS = '' } = process.env;
  const flags = [...process.execArgv, ...NODE_OPTIONS.split(' ')];
  return NODE_USE_ENV_PROXY === '1' || flags.includes('--use-env-proxy');
}

/** All that `fetch` says of an untrusted server is "fetch failed". */
function explainTlsFailure(error: unknown): never {
  const failure = Object(error) as Error;
  const { cause } = failure;
  if (cause instanceof TransportError && cause.fault === 'tls')
    failure.message += `: ${cause.message}.`;
  else if (isUntrusted(cause))
    failure.message += `: the certificate is not trusted. Is it MOEX's? ${RUSSIAN_ROOT_ADVICE}.`;
  throw error;
}
