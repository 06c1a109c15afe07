import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { Problem } from '#libs/api-server/problem.js';
import { Reloader } from '#libs/config/reloader.js';
import { HttpClient, type HttpRequest } from '#libs/http-client/http-client.js';
import { TransportError } from '#libs/http-client/transport-error.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { Clock } from '#libs/runtime/clock.js';
import { DeadlineError, withDeadline } from '#libs/runtime/deadline.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { gatewayConfig, moexConfig } from '../../settings/config.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const UNREACHABLE_RETRY_MS = 1000;
const IN_DOUBT = 'The call may have been applied: find out before you repeat it.';

/** Makes one attempt at MOEX's API, and says of a failure whether the call can have arrived. */
@Injectable()
export class MoexApi {
  /** Never holds an idle connection. */
  private readonly unpooled: HttpClient;

  constructor(
    private readonly moex: MoexClient,
    @Inject(gatewayConfig.KEY) private readonly settings: ConfigType<typeof gatewayConfig>,
    @Inject(moexConfig.KEY) { apiUrl, ca, proxy }: ConfigType<typeof moexConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
    reloader: Reloader,
  ) {
    this.unpooled = new HttpClient({ extraCa: ca }, proxy);
    if (apiUrl && ca) reloader.watch(this.unpooled.reloadable('gateway-ca'));
  }

  /** Resolves once the reply's headers are in. Throws a `Problem`. */
  async send(request: HttpRequest, stop: AbortController): Promise<IncomingMessage> {
    const limitMs = this.settings.timeoutSeconds * 1000;
    try {
      return await withDeadline(this.clock, limitMs, this.open(request, stop.signal));
    } catch (error) {
      stop.abort(failureOf(error));
      // If the caller left first, that stays the reason.
      throw stop.signal.reason;
    }
  }

  /**
   * MOEX may close an idle connection just as a call is written to it, which looks the same as a
   * reply that was lost. So a call that changes anything gets a new connection.
   */
  private async open(request: HttpRequest, signal: AbortSignal): Promise<IncomingMessage> {
    if (SAFE_METHODS.includes(request.method)) return this.moex.http.open(request, signal);
    const headers = { ...request.headers, connection: 'close' };
    const answer = await this.unpooled.open({ ...request, headers }, signal);
    const { socket } = answer;
    // Node would keep the connection unless the reply, too, says "close".
    return answer.once('end', () => socket.destroy());
  }
}

function failureOf(error: unknown): Problem {
  if (error instanceof DeadlineError)
    return new Problem(504, 'moex_timeout', `MOEX's API gave ${error.message}. ${IN_DOUBT}`);
  const { neverSent, message } = TransportError.from(error);
  if (neverSent) {
    const detail = `MOEX's API cannot be reached: ${message}. The call was not sent.`;
    return new Problem(502, 'moex_unreachable', detail, UNREACHABLE_RETRY_MS);
  }
  return new Problem(502, 'moex_no_reply', `MOEX's API gave no reply: ${message}. ${IN_DOUBT}`);
}
