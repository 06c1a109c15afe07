import { dirname, resolve } from 'node:path';
import { ApiServer } from '#libs/api-server/api-server.js';
import { OpsServer, type Page } from '#libs/api-server/ops-server.js';
import { Problem, problemFor } from '#libs/api-server/problem.js';
import { openAuditTrail, type AuditSink } from '#libs/audit/open-audit-trail.js';
import { loadSettings } from '#libs/config/load-settings.js';
import { createLogger, type Logger } from '#libs/telemetry/logger.js';
import { reportService } from '#libs/telemetry/report-service.js';
import { Reloader } from '#libs/config/reloader.js';
import { systemClock } from '#libs/runtime/clock.js';
import type { ClientSettings } from './clients.js';
import { KeySet } from './keys/key-set.js';
import { readinessPage } from './readiness.js';
import { SIGN_ROUTE } from './sign-route.js';
import { SignerMetrics } from './signer-metrics.js';
import { SIGNER_ENVIRONMENT_PREFIX, SignerSettings } from './signer-settings.js';
import { SignRequestHandler } from './sign-request-handler.js';
import type { ToolHost } from './tools/tool.js';

export interface SignerOptions {
  logger?: Logger;
  /** Takes the audit lines in place of standard output, unless `audit.file` is set. */
  auditOutput?: AuditSink;
  environment?: NodeJS.ProcessEnv;
}

export interface RunningSigner {
  url: string;
  opsUrl?: string;
  /** Lets the signatures under way finish, for a few seconds. */
  close(): Promise<void>;
}

export async function startSigner(
  configFile: string,
  { environment = process.env, ...options }: SignerOptions = {},
): Promise<RunningSigner> {
  const load = (): SignerSettings =>
    loadSettings(SignerSettings, configFile, SIGNER_ENVIRONMENT_PREFIX, environment);
  const settings = load();
  const { tls, limits, clients, content } = settings;
  const logger = options.logger ?? createLogger(settings.log.level);
  const audit = await openAuditTrail(settings.audit, { logger, output: options.auditOutput });
  const reloader = new Reloader(logger);

  // Any listed client is let in. The key's name is in the body, so the handler checks that grant.
  const api = new ApiServer({ tls, limits, grants: clients, permits: () => true, logger, audit });
  reloader.watch(api.reloadableTls());
  reloader.watch({
    name: 'clients',
    // The whole configuration is checked, so a reload that a TLS file spoilt must be tried again.
    files: [configFile, tls.cert, tls.key, tls.clientCa, tls.crl],
    reload: () => api.setGrants(load().clients),
  });

  const keys = await KeySet.open(settings.keys, toolHost(configFile, environment), logger);
  const metrics = new SignerMetrics(keys);
  metrics.onScrape((report) =>
    reportService(report, { expiries: api.tlsExpiries(), reloader, audit }),
  );
  addSignRoute(api, new SignRequestHandler({ keys, content, audit, metrics, logger }));

  let isReady = true;
  const readiness = (query: URLSearchParams): Page =>
    isReady ? readinessPage(keys, query.get('key')) : { status: 503, body: 'not ready\n' };
  const pages = { '/readyz': readiness };
  const ops = new OpsServer({ metrics, isReady: () => isReady, pages, logger });
  const close = async (): Promise<void> => {
    isReady = false;
    reloader.stop();
    await api.close();
    await keys.close();
    await ops.close();
    await audit.close();
  };

  try {
    const url = await api.listen(settings.listen);
    const opsUrl = settings.ops && (await ops.listen(settings.ops));
    reloader.start();
    logger.info({ url, ops_url: opsUrl }, 'listening');
    return { url, opsUrl, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function addSignRoute(api: ApiServer<ClientSettings>, handler: SignRequestHandler): void {
  api.fastify.post(SIGN_ROUTE.url, {
    config: { operation: SIGN_ROUTE.operation },
    handler: async (request, reply) => {
      const signature = await handler.handle(api.accessOf(request), request.id, request.body);
      void reply.header('cache-control', 'no-store').header('x-request-id', request.id);
      return { signature: signature.toString('base64') };
    },
    onError: (request, _, error, done) => {
      // A body that is too large or cut short never reaches the handler.
      const problem = error instanceof Problem ? undefined : problemFor(error);
      if (problem) handler.noteUnread(api.accessOf(request), request.id, problem);
      done();
    },
  });
}

function toolHost(configFile: string, environment: NodeJS.ProcessEnv): ToolHost {
  // The signer's own variables may hold the PINs of other keys.
  const inherited = Object.entries(environment).filter(
    ([name]) => !name.startsWith(`${SIGNER_ENVIRONMENT_PREFIX}__`),
  );
  return {
    directory: dirname(resolve(configFile)),
    environment: Object.fromEntries(inherited),
    clock: systemClock,
  };
}
