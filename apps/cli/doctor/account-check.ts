import type { AccountRecord } from '#libs/credentials/credential-store.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import { TokenRefusal, type Proof } from '#libs/moex/token-endpoint.js';
import type { BrokerSettings, Diagnostics } from '../../broker/index.js';
import { fail, ok, skip, warn, type Report, type Verdict } from './finding.js';
import type { LiveTokens } from './live-tokens.js';
import type { Logins } from './logins.js';
import { explainRefusal } from './refusal-causes.js';
import { SignerCheck, type Signed } from './signer-check.js';
import type { UsableAccount } from './store-checks.js';

interface Parts {
  settings: BrokerSettings;
  core: Diagnostics;
  records: AccountRecord[];
  logins: Logins;
  liveTokens: LiveTokens;
  newToken: boolean;
  report: Report;
}

/** MOEX's three steps for one account, each reported, and each tried as far as it can be. */
export class AccountCheck {
  private readonly signers: SignerCheck;
  private readonly usedPassportTokens = new Set<string>();

  constructor(private readonly parts: Parts) {
    const { moex, signer } = parts.settings;

    this.signers = new SignerCheck(signer, moex.algorithm, parts.report);
  }

  async run(account: UsableAccount): Promise<void> {
    const { logins, liveTokens, newToken, report } = this.parts;
    const { id, credentials } = account;
    const { verdict, passportToken } = await logins.logIn(account);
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
    this.signers.close();
  }

  private async requestToken(
    { credentials }: UsableAccount,
    scope: string,
    proof: Proof & Signed,
  ): Promise<Verdict> {
    const { core, records, settings } = this.parts;
    const { moex } = settings;
    const isPassportTokenReused = this.usedPassportTokens.has(proof.passportToken);
    this.usedPassportTokens.add(proof.passportToken);

    try {
      const { lifetimeMs, isLifetimeAssumed } = await core.moex.requestToken(
        credentials,
        scope,
        proof,
      );
      const seconds = lifetimeMs / 1000;
      if (!isLifetimeAssumed) {
        return ok(`MOEX issues a token for ${scope} that lives ${seconds} s.`);
      }
      return warn(
        'lifetime_assumed',
        `The ${scope} token has no expires_in, so ${seconds} s is assumed. Set moex.assumedLifetimeSeconds.`,
      );
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;

      if (error.kind === 'passing') {
        return fail(error.code, `${error.message} Check moex.tokenUrl, or try again later.`);
      }
      if (!(error instanceof TokenRefusal)) return fail(error.code, error.message);
      if (error.advice) return fail(error.code, `MOEX refuses (${error.answer}). ${error.advice}.`);
      const { signatureStatus } = proof;
      const refused = { moex, credentials, scope, records, signatureStatus, isPassportTokenReused };
      return fail(error.code, `MOEX refuses (${error.answer}). ${explainRefusal(refused)}`);
    }
  }
}
