import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { Problem } from '#libs/api-server/problem.js';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import type { Clock } from '#libs/runtime/clock.js';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import type { Token } from '../../core/accounts/token.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { Rejections } from '../../core/tokens/rejections.js';
import { TokenReader } from '../../core/tokens/token-reader.js';
import { gatewayConfig, moexConfig } from '../../settings/config.js';
import { actorOf, BrokerApi } from '../access/broker-api.js';
import { UpstreamRate } from '../access/upstream-rate.js';
import { auditFieldsOf } from './call-audit.js';
import { applyCallRules } from './call-rules.js';
import type { Call } from './call.js';
import { requestHeaders } from './headers.js';
import { MoexApi, type ApiRequest } from './moex-api.js';
import { hasOverrideField } from './overrides.js';
import { relay } from './relay.js';
import { RequestBodies } from './request-bodies.js';
import { upstreamPath } from './upstream-path.js';

/** Calls MOEX for a consumer. These calls register trades: only a 401 is ever followed by a retry. */
@Injectable()
export class Gateway {
  private readonly apiUrl?: URL;

  constructor(
    private readonly api: BrokerApi,
    private readonly rate: UpstreamRate,
    private readonly registry: AccountRegistry,
    private readonly bodies: RequestBodies,
    private readonly reader: TokenReader,
    private readonly rejections: Rejections,
    private readonly moex: MoexApi,
    private readonly audit: AuditTrail,
    @Inject(gatewayConfig.KEY) private readonly settings: ConfigType<typeof gatewayConfig>,
    @Inject(moexConfig.KEY) { apiUrl }: ConfigType<typeof moexConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {
    if (apiUrl) this.apiUrl = new URL(apiUrl);
  }

  /** Resolves when the whole reply is passed on. */
  async forward(call: Call): Promise<void> {
    const allowed = applyCallRules(call.requester.access, call.request);
    if (!(allowed instanceof Problem)) call.requester.access = allowed;
    // A forbidden call counts too, which keeps a loop of them from flooding the audit trail.
    this.rate.spend(call.requester.access);
    if (allowed instanceof Problem) throw allowed;
    const outgoing = this.admit(call);
    const answer = await this.bodies.holding(call.request.raw, (body) => {
      outgoing.body = body;
      return this.ask(call, outgoing);
    });
    const stallMs = this.settings.timeoutSeconds * 1000;
    await relay(call, answer, {
      clock: this.clock,
      stallMs,
      check: () => this.checkStillWanted(call),
    });
  }

  /** Refuses all that can be refused before the body is read. */
  private admit({ request }: Call): ApiRequest {
    const { method, url: target, params, raw } = request;
    const url = this.apiUrl;
    if (!url) throw new Problem(404, 'gateway_off', 'Ask an operator to set moex.apiUrl.');
    this.registry.get(params.account);
    const rawPath = upstreamPath(url, target);
    return { method, url, rawPath, headers: requestHeaders(raw.rawHeaders), body: undefined };
  }

  private async ask(call: Call, outgoing: ApiRequest): Promise<IncomingMessage> {
    const { account } = call.request.params;
    // Before the token is taken, so that it does not age while a slow disk is waited for.
    if (call.canChangeSomething) await this.audit.recordFirst('call_started', auditFieldsOf(call));
    const token = this.reader.peek(this.registry.get(account)) ?? (await this.reader.read(account));
    const answer = await this.attempt(call, outgoing, token);
    if (answer.statusCode !== 401) return answer;

    // A reply that is read to its end leaves the connection fit for the next call.
    if (answer.complete) answer.resume();
    else answer.destroy();
    call.outcome = 'not-sent';
    const report = { tokenId: token.id, scope: token.scope };
    const actor = actorOf(call.requester.access, call.request.id);
    return this.attempt(call, outgoing, await this.rejections.replace(account, report, actor));
  }

  private attempt(call: Call, outgoing: ApiRequest, token: Token): Promise<IncomingMessage> {
    this.checkStillWanted(call, outgoing.body);
    call.tokens.push(token);
    return this.moex.send(call, outgoing, token);
  }

  private checkStillWanted({ request, requester, stop }: Call, body?: Buffer): void {
    stop.throwIfAborted();
    const access = this.api.authorize(request, 'call');
    if (access instanceof Problem) throw access;
    // Only a reload, which resolves each caller anew, or the body can change what the rules said.
    const isSameCaller = access.caller === requester.access.caller;
    if (isSameCaller && !(body && access.grant.calls && hasOverrideField(body))) return;
    const allowed = applyCallRules(access, request, body);
    if (allowed instanceof Problem) throw allowed;
  }
}
