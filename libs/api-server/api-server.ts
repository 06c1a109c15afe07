import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Server } from 'node:https';
import type { Socket } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify';
import type { AuditTrail } from '../audit/audit-trail.js';
import type { Reloadable } from '../config/reloader.js';
import type { Logger } from '../telemetry/logger.js';
import { ServerTls, type Expiry, type ServerTlsSettings } from '../tls/server-tls.js';
import { Callers, type Caller, type Grant } from './callers.js';
import { createLimitedFastify } from './limited-fastify.js';
import { listen } from './listen.js';
import type { Operation, Route } from './operation.js';
import { Problem, problemFor } from './problem.js';
import { auditRefusedHandshakes } from './refused-handshake.js';
import { sendProblem } from './send-problem.js';
import type { ListenSettings, ServerLimits } from './server-settings.js';

const DRAIN_MS = 6000;
const IDLE_SWEEP_MS = 250;

type PathParameters = Record<string, string | undefined>;

export interface ApiServerOptions<G extends Grant> {
  tls: ServerTlsSettings;
  limits: ServerLimits;
  grants: G[];
  /** Whether a grant covers a request, given its route's permission and path parameters. */
  permits: (grant: G, permission: string, parameters: PathParameters) => boolean;
  logger: Logger;
  audit: AuditTrail;
}

/** Why a request was let in. */
export interface Access<G extends Grant> {
  caller: Caller<G>;
  grant: G;
}

export interface Shortcut<G extends Grant> {
  operation: Operation;
  /** The path parameters, if the request is one to try. */
  match: (request: IncomingMessage) => PathParameters | undefined;
  /** False leaves the request to the router. */
  answer: (reply: ServerResponse, parameters: PathParameters, access: Access<G>) => boolean;
}

type WithAccess<G extends Grant> = FastifyRequest & { access: Access<G> };

/**
 * An mTLS server that denies by default. Every route declares `config: { operation }`, or adding it
 * throws; and every request is authorized before its body is read.
 */
export class ApiServer<G extends Grant> {
  readonly fastify: FastifyInstance<Server>;
  readonly routes: Route[] = [];
  /** Aborted when the server starts to drain: the moment for streams to end. */
  readonly draining: AbortSignal;
  private readonly drain = new AbortController();
  private readonly tls: ServerTls;
  private readonly callers: Callers<G>;
  private readonly sockets = new Set<Socket>();
  private readonly accessWatchers: (() => void)[] = [];

  constructor(private readonly options: ApiServerOptions<G>) {
    this.draining = this.drain.signal;
    this.tls = new ServerTls(options.tls);
    this.callers = new Callers(this.tls, options.grants);
    this.fastify = createLimitedFastify(this.tls.options, options.limits);
    this.fastify.decorateRequest('access', null);
    this.fastify.addHook('onRoute', (route) => this.guard(route));
    this.fastify.setErrorHandler((error, _, reply) => this.answerError(error, reply));
    this.fastify.setNotFoundHandler((request, reply) => this.answerUnknownRoute(request, reply));
    auditRefusedHandshakes(this.fastify.server, options.audit);
    this.fastify.server.on('connection', (socket: Socket) => {
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    });
  }

  /** Returns the server's URL. */
  async listen(settings: ListenSettings): Promise<string> {
    await this.fastify.ready();
    return `https://${await listen(this.fastify.server, settings)}`;
  }

  /** Stops listening, lets requests finish, and cuts what is still open after a few seconds. */
  async close(): Promise<void> {
    const { server } = this.fastify;
    server.prependListener('request', (_, reply) => reply.setHeader('connection', 'close'));
    this.drain.abort();
    const sweep = setInterval(() => server.closeIdleConnections(), IDLE_SWEEP_MS);
    const cut = setTimeout(() => this.sockets.forEach((socket) => socket.destroy()), DRAIN_MS);
    await new Promise((resolve) => server.close(resolve));
    clearInterval(sweep);
    clearTimeout(cut);
  }

  /** A long-lived reply asks again before each thing it sends. */
  authorize({ raw, params }: FastifyRequest, permission: string): Access<G> | Problem {
    return this.decide(raw.socket, permission, params as PathParameters);
  }

  /** Lets a route answer its simplest requests ahead of the router, which gets all the others. */
  addShortcut({ operation, match, answer }: Shortcut<G>): void {
    const { server } = this.fastify;
    const [route] = server.listeners('request') as [RequestListener];
    server.off('request', route).on('request', (request, reply) => {
      const parameters = match(request);
      const access = parameters && this.decide(request.socket, operation.permission, parameters);
      if (!access || access instanceof Problem || !answer(reply, parameters, access))
        route(request, reply);
    });
  }

  accessOf(request: FastifyRequest): Access<G> {
    return (request as WithAccess<G>).access;
  }

  /** Takes effect on open connections too. */
  setGrants(grants: G[]): void {
    this.callers.setGrants(grants);
    for (const watcher of this.accessWatchers) watcher();
  }

  grantNames(): ReadonlySet<string> {
    return this.callers.grantNames;
  }

  /** Calls back after the grants or the trusted certificates change. */
  onAccessChange(watcher: () => void): void {
    this.accessWatchers.push(watcher);
  }

  /** For each grant: when the certificate of its latest connection expires. */
  callerExpiries(): Expiry[] {
    return [...this.callers.expiries.values()];
  }

  tlsExpiries(): Expiry[] {
    return this.tls.expiries();
  }

  reloadableTls(): Reloadable {
    return this.tls.reloadable({
      checkAuthorities: (authorities) => this.callers.checkAuthorities(authorities),
      onChange: () => {
        this.fastify.server.setSecureContext(this.tls.options);
        this.callers.forget();
        for (const watcher of this.accessWatchers) watcher();
      },
    });
  }

  answerError(error: unknown, reply: FastifyReply): void {
    let problem = problemFor(error);
    if (!problem) {
      const { stack } = Object(error) as Error;
      this.options.logger.error({ error, stack, request_id: reply.request.id }, 'request failed');
      problem = new Problem(
        500,
        'internal_error',
        'Look up X-Request-Id in the log, and report it.',
      );
    }
    if (reply.raw.headersSent) reply.raw.destroy();
    else sendProblem(reply, problem);
  }

  /** The one authorization decision. */
  private decide(
    socket: Socket,
    permission: string,
    parameters: PathParameters,
  ): Access<G> | Problem {
    const caller = this.callers.on(socket);
    const distrust = caller.distrust ?? (Date.now() > caller.validUntilEpochMs && 'expired');
    if (distrust) {
      const detail = `The client certificate is ${distrust}. Connect with a valid one.`;
      return new Problem(403, `certificate_${distrust}`, detail);
    }
    for (const grant of caller.grants) {
      if (this.options.permits(grant, permission, parameters)) return { caller, grant };
    }
    const holder = caller.names.join(', ') || 'with no usable name';
    const hint = caller.hasWrongIssuer ? ' Its name is granted only under another issuer.' : '';
    const detail = `The certificate ${holder} has no "${permission}" grant for this.${hint} Ask an operator.`;
    return new Problem(403, 'forbidden', detail);
  }

  private guard(route: RouteOptions<Server>): void {
    const { operation } = (route.config ?? {}) as { operation?: Operation };
    if (!operation?.permission) throw new Error(`The route ${route.url} declares no permission.`);
    for (const method of [route.method].flat())
      this.routes.push({ method, url: route.url, operation });

    route.onRequest = [
      (request, reply, done) => {
        const access = this.authorize(request, operation.permission);
        if (access instanceof Problem) {
          this.refuse(request, reply, access, operation.id);
        } else {
          (request as WithAccess<G>).access = access;
          done();
        }
      },
      ...[route.onRequest ?? []].flat(),
    ];
  }

  private refuse(
    request: FastifyRequest,
    reply: FastifyReply,
    problem: Problem,
    operation: string,
  ): void {
    const { serial, names, grants } = this.callers.on(request.raw.socket);
    this.options.audit.refusal(
      { reason: problem.code, consumer: grants[0]?.name, names, serial, operation },
      { url: request.url.slice(0, 200).split('?')[0], request_id: request.id },
    );
    // The caller may have a newer certificate by now, which only a new connection can show.
    if (problem.code !== 'forbidden') reply.header('connection', 'close');
    sendProblem(reply, problem);
  }

  private answerUnknownRoute(request: FastifyRequest, reply: FastifyReply): void {
    const access = this.callers.on(request.raw.socket).grants.length > 0;
    if (access)
      sendProblem(reply, new Problem(404, 'no_such_route', 'Check the method and the path.'));
    else
      this.refuse(
        request,
        reply,
        new Problem(403, 'forbidden', 'Ask an operator for a grant.'),
        'none',
      );
  }
}
