import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { Problem } from '#libs/api-server/problem.js';
import { TransportError } from '#libs/http-client/transport-error.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { Token } from '../../core/accounts/token.js';
import { CLOCK } from '../../core/injection-tokens.js';
import { gatewayConfig } from '../../settings/config.js';
import type { Call } from './call.js';
import type { Headers } from './headers.js';

const UNREACHABLE_RETRY_MS = 1000;
const IN_DOUBT = 'The call may have been applied: find out before you repeat it.';

export interface ApiRequest {
  method: string;
  url: URL;
  rawPath: string;
  headers: Headers;
  body?: Buffer;
}

/** Makes one attempt at MOEX's API, and says of a failure whether the call can have arrived. */
@Injectable()
export class MoexApi {
  constructor(
    private readonly moex: MoexClient,
    @Inject(gatewayConfig.KEY) private readonly settings: ConfigType<typeof gatewayConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Resolves once the reply's headers are in, and notes the outcome in the call. Throws a `Problem`. */
  async send(call: Call, request: ApiRequest, token: Token): Promise<IncomingMessage> {
    const { timeoutSeconds, keepWarmSeconds } = this.settings;
    const { method, url, rawPath, body } = request;
    const headers = [...request.headers, 'authorization', `Bearer ${token.accessToken}`];
    const repeatable = !call.canChangeSomething && !body?.length;
    const exchange = this.moex.http.start({ method, url, rawPath, headers, body, repeatable });
    if (!repeatable) this.moex.http.keepWarm(url, keepWarmSeconds * 1000);

    call.status = undefined;
    call.stop.onAbort(() => exchange.abort());
    const cancelDeadline = this.clock.after(timeoutSeconds * 1000, () =>
      call.stop.abort(failureOf(TransportError.timeout(timeoutSeconds * 1000, !exchange.sent))),
    );
    try {
      const answer = await exchange.reply;
      call.outcome = 'answered';
      call.status = answer.statusCode;
      return answer;
    } catch (error) {
      const failure = TransportError.from(error);
      call.outcome = failure.neverSent ? 'not-sent' : 'unknown';
      // If the caller left or the deadline passed, that stays the reason.
      throw call.stop.abort(failureOf(failure));
    } finally {
      cancelDeadline();
    }
  }
}

function failureOf({ neverSent, fault, message }: TransportError): Problem {
  if (neverSent) {
    const detail = `MOEX's API cannot be reached: ${message}. The call was not sent.`;
    return new Problem(502, 'moex_unreachable', detail, UNREACHABLE_RETRY_MS);
  }
  if (fault === 'timeout')
    return new Problem(504, 'moex_timeout', `MOEX's API gave ${message}. ${IN_DOUBT}`);
  return new Problem(502, 'moex_no_reply', `MOEX's API gave no reply: ${message}. ${IN_DOUBT}`);
}
