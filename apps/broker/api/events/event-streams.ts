import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { FastifyReply } from 'fastify';
import { Problem } from '#libs/api-server/problem.js';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import { repeat, type Clock } from '#libs/runtime/clock.js';
import { AccountRegistry } from '../../core/accounts/account-registry.js';
import { BrokerEvents } from '../../core/events.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { TokenReader } from '../../core/tokens/token-reader.js';
import { eventsConfig } from '../../settings/config.js';
import { BrokerApi, type ConsumerAccess } from '../access/broker-api.js';
import { textParameter } from '../access/query.js';
import type { AccountRequest } from '../access/route.js';
import { problemCodeOf } from '../error-table.js';
import { Deliveries } from '../tokens/deliveries.js';
import { EventChannel } from './event-channel.js';
import { Subscription } from './subscription.js';

const FULL_RETRY_MS = 5000;

/** The open streams of this replica: admits them, counts them, and wakes them on each change. */
@Injectable()
export class EventStreams {
  private readonly byConsumer = new Map<string, Set<Subscription>>();

  constructor(
    private readonly api: BrokerApi,
    private readonly registry: AccountRegistry,
    private readonly reader: TokenReader,
    private readonly deliveries: Deliveries,
    private readonly events: BrokerEvents,
    private readonly audit: AuditTrail,
    @Inject(eventsConfig.KEY) private readonly settings: ConfigType<typeof eventsConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {
    api.onAccessChange(() => this.updateAll());
    api.draining.addEventListener('abort', () => this.updateAll());
  }

  /** A stream opens only with a token to send, so a caller learns of a failure as a read would. */
  async open(request: AccountRequest, reply: FastifyReply): Promise<void> {
    const access = this.api.accessOf(request);
    try {
      const wanted = { scope: textParameter(request.query, 'scope') };

      const { scope } = await this.reader.read(request.params.account, wanted);
      this.refuseIfFull(access);
      if (request.raw.socket.destroyed) reply.hijack();
      else this.subscribe(request, reply, scope);
    } catch (error) {
      this.events.emit('tokenRead', access.grant.name, problemCodeOf(error));
      throw error;
    }
  }

  private refuseIfFull({ grant, caller }: ConsumerAccess): void {
    const { streamsPerConsumer } = this.settings;
    if ((this.byConsumer.get(grant.name)?.size ?? 0) < streamsPerConsumer) return;
    this.audit.refusal({ reason: 'too_many_streams', consumer: grant.name, serial: caller.serial });
    const detail = `This consumer has ${streamsPerConsumer} streams open. Close one, or raise events.streamsPerConsumer.`;
    throw new Problem(429, 'too_many_streams', detail, FULL_RETRY_MS);
  }

  private subscribe(request: AccountRequest, reply: FastifyReply, scope: string): void {
    const { api, reader, deliveries, clock } = this;
    const account = this.registry.get(request.params.account);
    const channel = new EventChannel(reply.hijack().raw, clock);
    const parts = { api, reader, deliveries };
    const subscription = new Subscription(parts, channel, request, account, scope);

    const { name } = api.accessOf(request).grant;
    const siblings = this.byConsumer.get(name) ?? new Set();
    this.byConsumer.set(name, siblings.add(subscription));
    this.events.emit('streamsChanged', name, siblings.size);
    const unsubscribe = account.subscribe(() => subscription.update());
    const stopBeating = repeat(clock, this.settings.heartbeatSeconds * 1000, () => {
      // Nothing announces that a certificate has expired.
      subscription.update();
      channel.heartbeat();
    });
    request.raw.socket.once('close', () => {
      stopBeating();
      unsubscribe();
      siblings.delete(subscription);
      this.events.emit('streamsChanged', name, siblings.size);
      if (siblings.size === 0) this.byConsumer.delete(name);
    });
    subscription.update();
  }

  private updateAll(): void {
    for (const subscriptions of this.byConsumer.values())
      for (const subscription of subscriptions) subscription.update();
  }
}
