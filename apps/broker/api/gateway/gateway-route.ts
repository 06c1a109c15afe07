import { METHODS } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import type { Clock } from '#libs/runtime/clock.js';
import { BrokerEvents } from '../../core/events.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { BrokerApi } from '../access/broker-api.js';
import type { AccountRequest } from '../access/route.js';
import { problemCodeOf } from '../error-table.js';
import { auditFieldsOf, canChangeSomething } from './call-audit.js';
import { callerLeft, Cancellation, type Call } from './call.js';
import { CALL_MOEX } from './gateway-operation.js';
import { Gateway } from './gateway.js';

// CONNECT names no path, and TRACE asks the server to echo the token.
const FORWARDED_METHODS = METHODS.filter((method) => method !== 'CONNECT' && method !== 'TRACE');

/** The gateway's route, which leaves one audit line and one count for each call. */
@Injectable()
export class GatewayRoute {
  constructor(
    private readonly api: BrokerApi,
    private readonly gateway: Gateway,
    private readonly events: BrokerEvents,
    private readonly audit: AuditTrail,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {
    const { fastify } = api;
    for (const method of FORWARDED_METHODS)
      if (!fastify.supportedMethods.includes(method)) fastify.addHttpMethod(method);
    for (const url of ['/v1/gateway/:account', '/v1/gateway/:account/*'])
      fastify.route({
        method: FORWARDED_METHODS,
        url,
        config: { operation: CALL_MOEX },
        // A hook does the work, ahead of Fastify's body parsing, which judges the Content-Type and
        // skips the body of a GET. It always replies, so the handler is never reached.
        preParsing: (request, reply) => this.handle(request as AccountRequest, reply),
        handler: () => undefined,
      });
  }

  private async handle(request: AccountRequest, reply: FastifyReply): Promise<void> {
    const startedAtMs = this.clock.monotonicMs();
    const requester = this.api.requesterOf(request);
    const stop = new Cancellation();
    const call: Call = {
      request,
      reply,
      requester,
      canChangeSomething: canChangeSomething(request),
      stop,
      tokens: [],
      outcome: 'not-sent',
    };
    const leave = (): void => void stop.abort(callerLeft());
    const socket = request.raw.socket.on('close', leave);
    try {
      await this.gateway.forward(call);
      this.record(call, `${String(call.status).charAt(0)}xx`, startedAtMs);
    } catch (error) {
      const code = problemCodeOf(error);
      this.record(call, code, startedAtMs);
      // Once part of MOEX's reply is out, only a broken connection can tell the caller.
      if (reply.sent) socket.destroy();
      else throw error;
    } finally {
      socket.off('close', leave);
    }
  }

  private record(call: Call, result: string, startedAtMs: number): void {
    const { requester, tokens, outcome, status } = call;
    this.events.emit('gatewayCalled', requester.access.grant.name, result);
    // The audit trail already has it, among the refusals that it counts so as not to be flooded.
    if (result === 'rate_limited') return;
    const fields = auditFieldsOf(call);
    fields.result = result;
    fields.outcome = outcome;
    fields.status = status;
    fields.attempts = tokens.length;
    fields.token_id = tokens.at(-1)?.id;
    fields.duration_ms = Math.round(this.clock.monotonicMs() - startedAtMs);
    this.audit.record('gateway_call', fields);
  }
}
