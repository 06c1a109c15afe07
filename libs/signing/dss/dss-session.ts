import { StepFailure, unexpectedStatus } from '../../moex/step-failure.js';
import { parseJsonObject } from '../../text/json.js';
import type { Clock } from '../../runtime/clock.js';
import { describeReply, type DssApi, type DssLogin } from './dss-api.js';

const USUAL_LIFETIME_SECONDS = 300;
const USABLE_SHARE_OF_LIFETIME = 0.9;

/** One DSS user's access token. A login that DSS refused is never sent again: DSS locks users. */
export class DssSession {
  private current?: { token: string; usableUntilMs: number };
  private loggingIn?: Promise<string>;
  private readonly refusals = new Map<string, StepFailure>();

  constructor(
    private readonly api: DssApi,
    private readonly clock: Clock,
  ) {}

  async token(login: DssLogin): Promise<string> {
    if (this.current && this.clock.monotonicMs() < this.current.usableUntilMs) {
      return this.current.token;
    }
    const refusal = this.refusals.get(JSON.stringify(login));
    if (refusal) throw refusal;
    this.loggingIn ??= this.logIn(login).finally(() => (this.loggingIn = undefined));
    return this.loggingIn;
  }

  /** Forgets a token that DSS no longer takes, unless it is already replaced. */
  discard(token: string): void {
    if (this.current?.token === token) this.current = undefined;
  }

  private async logIn(login: DssLogin): Promise<string> {
    const sentAtMs = this.clock.monotonicMs();
    const reply = await this.api.requestToken(login);
    if ([400, 401, 403].includes(reply.status)) {
      const refusal = loginRefused(
        login,
        describeReply(reply, [login.password, login.clientSecret]),
      );
      this.refusals.set(JSON.stringify(login), refusal);
      throw refusal;
    }
    if (reply.status !== 200) throw unexpectedStatus('signer', reply);

    const { access_token: token, expires_in: stated } = parseJsonObject(reply.body) ?? {};
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
      const message = 'DSS answered the login with no access token. Check signer.tokenUrl.';
      throw new StepFailure('signer', 'malformed', message);
    }
    const lifetimeMs = (Number(stated) > 0 ? Number(stated) : USUAL_LIFETIME_SECONDS) * 1000;
    this.current = { token, usableUntilMs: sentAtMs + lifetimeMs * USABLE_SHARE_OF_LIFETIME };
    return token;
  }
}

function loginRefused({ username }: DssLogin, reply: string): StepFailure {
  return new StepFailure(
    'signer',
    'refused',
    `DSS refused the login of "${username}" (${reply}). Check the password, clientId, ` +
      'clientSecret and resource. The login is not tried again until the file of one of ' +
      'those secrets changes or the broker restarts.',
  );
}
