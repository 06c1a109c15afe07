import type { AccountRecord } from '#libs/credentials/credential-store.js';
import { HttpClient, type HttpReply, type HttpRequest } from '#libs/http-client/http-client.js';
import { passportRequest, readPassportReply } from '#libs/moex/passport.js';
import { callStep, StepFailure, type Step } from '#libs/moex/step-failure.js';
import { readTokenReply, tokenRequest, type Proof } from '#libs/moex/token-endpoint.js';
import { parseJsonObject } from '#libs/text/json.js';
import type { BrokerSettings } from '../../broker/settings/broker-settings.js';
import { fail, ok, skip, warn, type Report, type Verdict } from './finding.js';
import type { LiveTokens } from './live-tokens.js';
import type { Logins } from './logins.js';
import { explainRefusal } from './refusal-causes.js';
import { SignerCheck, type Signed } from './signer-check.js';
import type { UsableAccount } from './store-checks.js';

const MAX_REPLY_BYTES = 256 * 1024;

interface Parts {
  settings: BrokerSettings;
  records: AccountRecord[];
  logins: Logins;
  liveTokens: LiveTokens;
  newToken: boolean;
  report: Report;
}

/** MOEX's three steps for one account, each reported, and each tried as far as it can be. */
export class AccountCheck {
  private readonly http: HttpClient;
  private readonly signers: SignerCheck;
  private readonly usedPassportTokens = new Set<string>();

  constructor(private readonly parts: Parts) {
    const { moex, signer } = parts.settings;
    this.http = new HttpClient({ extraCa: moex.ca }, moex.proxy);
    this.signers = new SignerCheck(signer, moex.algorithm, parts.report);
  }

  async run(account: UsableAccount): Promise<void> {
    const { settings, logins, liveTokens, newToken, report } = this.parts;
    const { id, credentials } = account;
    const { verdict, passportToken } = await logins.logIn(account, async () =>
      readPassportReply(
        await this.call('passport', passportRequest(settings.moex.passportUrl, credentials)),
      ),
    );
    report('passport', verdict, id);

    const signed = await this.signers.run(account, passportToken);
    if (passportToken === undefined || !signed) {
      report('token', skip('earlier_step', 'It needs a login and a signature.'), id);
      return;
    }
    const holder = await liveTokens.holderFor(credentials);
    if (holder !== undefined && !newToken) {
      const detail =
        `Not asked for: a new token may cancel the one being served for ${holder}. ` +
        `"accounts renew ${id}" proves this step safely, and --new-token takes the risk.`;
      report('token', skip('token_in_use', detail), id);
      return;
    }

    for (const scope of credentials.scopes) {
      report('token', await this.requestToken(account, scope, { ...signed, passportToken }), id);
    }
    if (holder !== undefined) {
      const detail = `The token being served may now be cancelled. Run "accounts renew ${holder}".`;
      report('token', warn('token_maybe_cancelled', detail), id);
    }
  }

  close(): void {
    this.http.close();
    this.signers.close();
  }

  private async requestToken(
    { credentials }: UsableAccount,
    scope: string,
    proof: Proof & Signed,
  ): Promise<Verdict> {
    const { records, settings } = this.parts;
    const { moex } = settings;
    const isPassportTokenReused = this.usedPassportTokens.has(proof.passportToken);
    this.usedPassportTokens.add(proof.passportToken);
    let reply: HttpReply | undefined;
    try {
      reply = await this.call('token', tokenRequest(moex, credentials, scope, proof));
      const seconds = readTokenReply(reply, moex.assumedLifetimeSeconds).lifetimeMs / 1000;
      if (parseJsonObject(reply.body)?.expires_in) {
        return ok(`MOEX issues a token for ${scope} that lives ${seconds} s.`);
      }
      return warn(
        'lifetime_assumed',
        `The ${scope} token has no expires_in, so ${seconds} s is assumed. Set moex.assumedLifetimeSeconds.`,
      );
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;
      if (error.kind === 'malformed') return fail(error.code, error.message);
      if (error.kind === 'passing') {
        return fail(error.code, `${error.message} Check moex.tokenUrl, or try again later.`);
      }
      const { signatureStatus } = proof;
      const refused = { moex, credentials, scope, records, signatureStatus, isPassportTokenReused };
      return fail(
        error.code,
        `MOEX refuses (HTTP ${reply?.status ?? ''}). ${explainRefusal(refused)}`,
      );
    }
  }

  private call(step: Step, request: HttpRequest): Promise<HttpReply> {
    const timeoutMs = this.parts.settings.moex.timeoutSeconds * 1000;
    return callStep(step, this.http, { ...request, timeoutMs, maxReplyBytes: MAX_REPLY_BYTES });
  }
}
