import type { OutgoingHttpHeaders } from 'node:http';
import type { Credentials } from '../credentials/credentials.js';
import { HttpClient, type HttpReply, type HttpRequest } from '../http-client/http-client.js';
import type { Signer } from '../signing/signer.js';
import type { Clock } from '../runtime/clock.js';
import type { MoexSettings } from './moex-settings.js';
import {
  NOT_HTTP,
  passportRequest,
  readAnswer,
  readPassportReply,
  type PassportAnswer,
} from './passport.js';
import { callStep, isOutage, StepFailure, unexpectedStatus, type Step } from './step-failure.js';
import {
  formRequest,
  readTokenReply,
  tokenRequest,
  type Proof,
  type TokenReply,
} from './token-endpoint.js';

// Room for a large token, or an error page.
const MAX_REPLY_BYTES = 256 * 1024;

export interface IssuedToken extends TokenReply {
  /** When the request left, on the monotonic clock. The token cannot be older. */
  requestedAtMs: number;
}

/** MOEX's three steps, in their order. Every failure is a `StepFailure`. */
export class MoexClient {
  readonly http: HttpClient;

  constructor(
    private readonly settings: MoexSettings,
    private readonly signer: Pick<Signer, 'sign'>,
    private readonly clock: Clock,
  ) {
    this.http = new HttpClient({ extraCa: settings.ca }, settings.proxy);
  }

  /** Returns the Passport token. */
  async logIn(credentials: Credentials): Promise<string> {
    return readPassportReply(await this.askPassport(credentials), this.clock.epochMs());
  }

  /** How Passport answers a request without credentials. Throws on an outage. */
  async control(): Promise<PassportAnswer> {
    return readAnswer(await this.askPassport(), this.clock.epochMs());
  }

  sign(
    { signing_key: key }: Credentials,
    passportToken: string,
    requestId: string,
  ): Promise<Buffer> {
    return this.signer.sign({ key, content: Buffer.from(passportToken), requestId });
  }

  async requestToken(credentials: Credentials, scope: string, proof: Proof): Promise<IssuedToken> {
    const requestedAtMs = this.clock.monotonicMs();
    const reply = await this.call('token', tokenRequest(this.settings, credentials, scope, proof));
    return { ...readTokenReply(reply, this.settings.assumedLifetimeSeconds), requestedAtMs };
  }

  /** Throws if the token endpoint is down. It needs no login, and gives no token. */
  async probeTokenEndpoint(): Promise<void> {
    const reply = await this.call('token', formRequest(this.settings));
    if (isOutage(reply.status)) throw unexpectedStatus('token', reply);
  }

  private askPassport(credentials?: Credentials): Promise<HttpReply> {
    const request = passportRequest(this.settings.passportUrl, credentials);
    return this.call('passport', request).catch((error: unknown) => {
      // Something did answer, and it may have looked at the password.
      if (error instanceof StepFailure && error.kind === 'malformed') return NOT_HTTP;
      throw error;
    });
  }

  private call(step: Step, request: HttpRequest): Promise<HttpReply> {
    return callStep(step, this.http, {
      ...request,
      // A firewall's 403 to a nameless client would pass for a wrong password.
      headers: { ...(request.headers as OutgoingHttpHeaders), 'user-agent': 'moex-token-broker' },
      timeoutMs: this.settings.timeoutSeconds * 1000,
      maxReplyBytes: MAX_REPLY_BYTES,
      // Passport has counted a wrong password once it answers, whatever becomes of the page.
      ignoreBody: step === 'passport',
      errorNeedsNoBody: true,
    });
  }
}
