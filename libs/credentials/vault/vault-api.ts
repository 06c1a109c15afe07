import type { HttpClient, HttpReply } from '../../http-client/http-client.js';
import { retryAfterMs } from '../../http-client/reply.js';
import { TransportError } from '../../http-client/transport-error.js';
import { isRecord, parseJsonObject } from '../../text/json.js';
import { messageOf } from '../../text/user-error.js';
import { sleep, systemClock } from '../../runtime/clock.js';
import { StoreSetupError, StoreUnavailableError } from '../credential-store.js';
import type { VaultStoreSettings } from '../store-settings.js';
import { RequestPacer } from './request-pacer.js';

// Well above the 1 MiB that Vault's own storage takes, so that one big record fails no listing.
const MAX_REPLY_BYTES = 8 * 1024 * 1024;
const ATTEMPTS = 4;
const CATCH_UP_MS = 100;
const QUOTA_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 60_000;

const CAUSES: Record<number, string> = {
  307: 'its nodes keep redirecting; check that one is active',
  400: 'it refuses the request; check the scheme and port in credentials.url',
  404: 'nothing is there; check the url, namespace and mount',
  412: 'this node lags behind the active one',
  429: 'it is limiting requests; check its quotas',
  503: 'it is sealed, or has no active node',
};

export interface VaultRequest {
  method: 'GET' | 'POST';
  /** What follows `/v1/`. */
  path: string;
  body?: object;
}

export interface VaultReply {
  status: number;
  /** Never put in a message: Vault's errors can echo a secret id. */
  body?: Record<string, unknown>;
  /** Vault's time, rounded down to the second. */
  date?: string;
}

/** Vault's HTTP conventions: its headers, its rate quotas and its standby nodes. */
export class VaultApi {
  private readonly base: string;
  private readonly origins: string[];
  private readonly pacer = new RequestPacer(systemClock);
  private closed = false;

  constructor(
    private readonly settings: VaultStoreSettings,
    private readonly http: HttpClient,
  ) {
    const { origin, pathname } = new URL(settings.url);
    this.base = `${origin}${pathname.replace(/\/+$/, '')}/v1/`;
    this.origins = [origin, ...settings.clusterUrls.map((each) => new URL(each).origin)];
  }

  /** A request that meets a quota is repeated for as long as one request may take. */
  async send(request: VaultRequest, token?: string): Promise<VaultReply> {
    const untilMs = systemClock.monotonicMs() + this.settings.timeoutSeconds * 1000;
    // A quota is often on one mount, and then must not hold up the token's upkeep.
    let mayGo = request.path.startsWith('auth/') || (await this.pacer.admit(untilMs));
    while (mayGo) {
      const { status, headers, body } = await this.sendToActiveNode(request, token);
      if (status !== 429) {
        this.pacer.accepted();
        return { status, body: parseJsonObject(body), date: headers.date };
      }
      this.pacer.limited(Math.min(retryAfterMs(headers) ?? QUOTA_PAUSE_MS, LONGEST_PAUSE_MS));
      mayGo = await this.pacer.admit(untilMs);
    }
    return { status: 429 };
  }

  close(): void {
    this.closed = true;
    this.http.close();
  }

  private async sendToActiveNode(request: VaultRequest, token?: string): Promise<HttpReply> {
    let url = new URL(this.base + request.path);
    for (let attempt = 1; ; attempt++) {
      const reply = await this.sendTo(url, request, token);
      const { status, headers } = reply;
      if (attempt === ATTEMPTS || (status !== 307 && status !== 412)) return reply;
      if (status === 307) url = this.redirectTarget(url, headers.location ?? '');
      else await sleep(systemClock, CATCH_UP_MS * attempt);
    }
  }

  private async sendTo(url: URL, request: VaultRequest, token?: string): Promise<HttpReply> {
    if (this.closed) throw new StoreUnavailableError('The credential store is closed.');
    const { namespace, timeoutSeconds } = this.settings;
    try {
      return await this.http.send({
        method: request.method,
        url,
        headers: {
          // A Vault Agent or Proxy in front may insist on this one.
          'x-vault-request': 'true',
          ...(token === undefined ? {} : { 'x-vault-token': token }),
          ...(namespace === undefined ? {} : { 'x-vault-namespace': namespace }),
          ...(request.body && { 'content-type': 'application/json' }),
        },
        body: request.body && JSON.stringify(request.body),
        timeoutMs: timeoutSeconds * 1000,
        maxReplyBytes: MAX_REPLY_BYTES,
      });
    } catch (error) {
      const text = `Vault at ${url.origin} cannot be reached: ${messageOf(error)}.`;
      const isTls = error instanceof TransportError && error.fault === 'tls';
      throw isTls ? new StoreSetupError(text) : new StoreUnavailableError(text);
    }
  }

  private redirectTarget(from: URL, location: string): URL {
    if (!URL.canParse(location, from.href)) throw unexpected({ status: 307 }, 'a request');
    const target = new URL(location, from);
    if (this.origins.includes(target.origin)) return target;
    throw new StoreSetupError(
      `Vault redirects to ${target.origin}, which was not followed. ` +
        'If that is one of its nodes, add it to credentials.clusterUrls.',
    );
  }
}

export function unexpected({ status }: VaultReply, action: string): StoreUnavailableError {
  const cause =
    CAUSES[status] ??
    (status < 300 ? "the reply is not Vault's; check credentials.url" : "see Vault's log");
  return new StoreUnavailableError(`Vault answered ${action} with HTTP ${status}: ${cause}.`);
}

/** A value deep in a reply, whatever the reply's shape. */
export function fieldOf({ body }: VaultReply, ...path: string[]): unknown {
  return path.reduce<unknown>((value, key) => (isRecord(value) ? value[key] : undefined), body);
}

/** Whether a refusal is Vault's own, and not that of a proxy on the way. */
export function isRefusal(reply: VaultReply, ...statuses: number[]): boolean {
  return statuses.includes(reply.status) && Array.isArray(fieldOf(reply, 'errors'));
}

export function withoutEndSlashes(path: string): string {
  return path.replace(/^\/|\/$/g, '');
}
