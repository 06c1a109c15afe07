import type { ServerResponse } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Schema } from '#libs/api-server/operation.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { Token } from '../../core/accounts/token.js';
import { BrokerEvents } from '../../core/events.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { msLeft } from '../../core/renewal/renewal-policy.js';
import { TokenReader, type TokenQuery } from '../../core/tokens/token-reader.js';
import { actorOf, type ConsumerAccess, type Requester } from '../access/broker-api.js';
import { UpstreamRate } from '../access/upstream-rate.js';
import { problemCodeOf } from '../error-table.js';

export const TOKEN_SCHEMA: Schema = {
  title: 'Token',
  type: 'object',
  required: ['access_token', 'token_type', 'expires_in', 'scope', 'expires_at', 'token_id'],
  properties: {
    access_token: { type: 'string' },
    token_type: { const: 'bearer' },
    expires_in: { type: 'integer', minimum: 0, description: 'Whole seconds left now.' },
    scope: { type: 'string' },
    expires_at: { type: 'string', format: 'date-time' },
    token_id: { type: 'string', description: 'The lower-case hex SHA-256 of `access_token`.' },
  },
};

const FIXED_HEADERS = ['content-type', 'application/json', 'cache-control', 'no-store'];

/** Writes a reply's body, in ASCII. */
export type TokenFormat = (token: Token, secondsLeft: number) => string;

interface Delivered {
  /** By consumer: the serials of its certificates that have had the token. */
  recipients: Map<string, string[]>;
  /** The reply changes once a second, and is built no more often. */
  secondsLeft: number;
  body: string;
  headers: string[];
}

/** The one way a token leaves the broker, so that none leaves uncounted or unaudited. */
@Injectable()
export class Deliveries {
  private readonly delivered = new WeakMap<Token, Delivered>();

  constructor(
    private readonly reader: TokenReader,
    private readonly rate: UpstreamRate,
    private readonly events: BrokerEvents,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** The token's JSON, on one line. */
  deliver(account: string, token: Token, requester: Requester): string {
    return this.counted(token, this.audited(account, token, requester), requester.access).body;
  }

  /** Reads a token. A renewal that `minTtlMs` causes counts against the consumer's rate. */
  read(account: string, query: TokenQuery, { access, requestId }: Requester): Promise<Token> {
    const beforeRenewal = (): void => this.rate.spend(access);
    return this.reader.read(account, { ...query, requestId, beforeRenewal });
  }

  /** Sends a token once it is found, or counts the failure and throws it. */
  async sendWhenFound(
    reply: FastifyReply,
    account: string,
    found: Promise<Token>,
    requester: Requester,
    format?: TokenFormat,
  ): Promise<void> {
    try {
      const token = await found;
      const delivered = this.counted(
        token,
        this.audited(account, token, requester),
        requester.access,
      );
      send(reply.hijack().raw, format ? replyOf(format(token, delivered.secondsLeft)) : delivered);
    } catch (error) {
      this.events.emit('tokenRead', requester.access.grant.name, problemCodeOf(error));
      throw error;
    }
  }

  /** Sends nothing, and returns false, unless the audit trail has this token for this caller. */
  sendAgain(reply: ServerResponse, token: Token, access: ConsumerAccess): boolean {
    const delivered = this.delivered.get(token);
    if (!delivered || !hasReached(delivered, access)) return false;
    send(reply, this.counted(token, delivered, access));
    return true;
  }

  private audited(account: string, token: Token, { access, requestId }: Requester): Delivered {
    let delivered = this.delivered.get(token);
    if (!delivered) {
      delivered = { recipients: new Map(), secondsLeft: -1, body: '', headers: [] };
      this.delivered.set(token, delivered);
    }
    if (hasReached(delivered, access)) return delivered;

    const { grant, caller } = access;
    delivered.recipients.set(grant.name, [
      ...(delivered.recipients.get(grant.name) ?? []),
      caller.serial,
    ]);
    this.events.emit('tokenDelivered', actorOf(access, requestId), account, token);
    return delivered;
  }

  private counted(token: Token, delivered: Delivered, { grant }: ConsumerAccess): Delivered {
    this.events.emit('tokenRead', grant.name, 'ok');
    const secondsLeft = Math.floor(msLeft(token, this.clock.monotonicMs()) / 1000);
    if (secondsLeft !== delivered.secondsLeft) {
      delivered.secondsLeft = secondsLeft;
      Object.assign(delivered, replyOf(tokenJson(token, secondsLeft)));
    }
    return delivered;
  }
}

function replyOf(body: string): Pick<Delivered, 'body' | 'headers'> {
  return { body, headers: [...FIXED_HEADERS, 'content-length', String(body.length)] };
}

function send(reply: ServerResponse, { body, headers }: Pick<Delivered, 'body' | 'headers'>): void {
  // The body is all ASCII, and Latin-1 is the cheapest way to write that.
  reply.writeHead(200, headers).end(body, 'latin1');
}

function hasReached({ recipients }: Delivered, { grant, caller }: ConsumerAccess): boolean {
  return recipients.get(grant.name)?.includes(caller.serial) ?? false;
}

export function tokenJson(
  { accessToken, scope, expiresAtEpochMs, id }: Token,
  secondsLeft: number,
): string {
  return JSON.stringify({
    access_token: accessToken,
    token_type: 'bearer',
    expires_in: secondsLeft,
    scope,
    expires_at: new Date(expiresAtEpochMs).toISOString(),
    token_id: id,
  });
}
