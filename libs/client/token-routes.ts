import type { IncomingMessage } from 'node:http';
import { request, type RequestOptions } from 'node:https';
import { Connector } from '../http-client/connector.js';
import { Replicas } from './replicas.js';
import { problemIn, tokenIn, type HeldToken } from './replies.js';
import type { Settings } from './settings.js';
import { TlsFiles } from './tls-files.js';

interface Call {
  path: '' | '/rejections' | '/events';
  scope?: string;
  minTtlSeconds?: number;
  body?: object;
}

/** A token that MOEX refused. A replica that no longer knows its id needs the scope. */
export interface Rejection {
  tokenId: string;
  scope?: string;
}

/** The broker's routes for one account, on whichever replica answers. */
export class TokenRoutes {
  private readonly tls: TlsFiles;
  private readonly replicas: Replicas;

  constructor(private readonly settings: Settings) {
    this.tls = new TlsFiles(settings);
    this.replicas = new Replicas(settings);
  }

  read(minTtlSeconds: number, signal?: AbortSignal): Promise<HeldToken> {
    // A refusal to renew early must not hold back the reads that the current token would serve.
    const route = minTtlSeconds > 0 ? 'renewing read' : 'read';
    return this.askForToken(route, { path: '', minTtlSeconds }, signal);
  }

  report({ tokenId, scope }: Rejection, signal?: AbortSignal): Promise<HeldToken> {
    // Older brokers read the scope from the query alone.
    const body = { token_id: tokenId, scope };
    return this.askForToken('report', { path: '/rejections', scope, body }, signal);
  }

  /** The signal ends the wait for a stream. The caller destroys the stream that it gets. */
  openEvents(signal: AbortSignal): Promise<IncomingMessage> {
    return this.replicas.ask(
      'events',
      (base, lost) => this.send(base, { path: '/events' }, lost),
      signal,
    );
  }

  private askForToken(route: string, call: Call, signal?: AbortSignal): Promise<HeldToken> {
    const attempt = async (base: URL, lost: AbortSignal): Promise<HeldToken> => {
      const sentAtMs = this.settings.clock.monotonicMs();
      return tokenIn(await this.send(base, call, lost), base, sentAtMs);
    };
    return this.replicas.ask(route, attempt, signal);
  }

  private async send(base: URL, call: Call, signal: AbortSignal): Promise<IncomingMessage> {
    const { account } = this.settings;
    const scope = call.scope ?? this.settings.scope;
    const url = new URL(`v1/tokens/${account}${call.path}`, base);
    if (scope) url.searchParams.set('scope', scope);
    if (call.minTtlSeconds) url.searchParams.set('min_ttl', String(call.minTtlSeconds));
    // Calls are rare. With no pool, no connection goes stale or outlives its certificate.
    const socket = await new Connector(base, this.tls.current()).connect(signal);
    const options: RequestOptions = {
      ...(call.body && { method: 'POST', headers: { 'content-type': 'application/json' } }),
      createConnection: () => socket,
      defaultPort: 443,
      signal,
    };
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, options, resolve)
        .on('error', reject)
        .end(call.body && JSON.stringify(call.body));
    });
    if (reply.statusCode === 200) return reply;
    throw await problemIn(reply, base);
  }
}
