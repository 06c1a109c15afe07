import type { Credentials } from '../credentials/credentials.js';
import { HttpClient, type HttpReply, type HttpRequest } from '../http-client/http-client.js';
import type { Signer } from '../signing/signer.js';
import type { Clock } from '../runtime/clock.js';
import type { MoexSettings } from './moex-settings.js';
import { passportRequest, readPassportReply } from './passport.js';
import { callStep, type Step } from './step-failure.js';
import { readTokenReply, tokenRequest, type Proof, type TokenReply } from './token-endpoint.js';

// Room for a login page sent with the cookie.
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
    const request = passportRequest(this.settings.passportUrl, credentials);
    return readPassportReply(await this.call('passport', request));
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

  private call(step: Step, request: HttpRequest): Promise<HttpReply> {
    return callStep(step, this.http, {
      ...request,
      // A firewall's 403 to a nameless client would pass for a wrong password.
      headers: { ...request.headers, 'user-agent': 'moex-token-broker' },
      timeoutMs: this.settings.timeoutSeconds * 1000,
      maxReplyBytes: MAX_REPLY_BYTES,
      // Passport has counted a wrong password once it says 401, whatever becomes of the rest.
      errorNeedsNoBody: true,
    });
  }
}
