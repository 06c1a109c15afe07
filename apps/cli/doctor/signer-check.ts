import { newRequestId } from '#libs/telemetry/request-id.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import { createSigner } from '#libs/signing/create-signer.js';
import { ServiceSignerSettings, type SignerClientSettings } from '#libs/signing/signer-settings.js';
import type { Signer } from '#libs/signing/signer.js';
import { fail, ok, type Report } from './finding.js';
import { judgeSignature } from './signature-checks.js';
import type { UsableAccount } from './store-checks.js';

/** Signed when there is no Passport token. It looks like one, and binds its signer to nothing. */
const STAND_IN_CONTENT = 'moex-token-broker-doctor';
const WHERE_TO_LOOK = " Check the signer's log, its URL and signer.tls.";
// Under TLS 1.3, a closed connection is all that a client with a refused certificate sees.
const CLOSED = /ECONNRESET|EPIPE/;
const WHY_CLOSED =
  ' A signer does that when it refuses signer.tls.cert: one that is expired, not for clients, or not under its tls.clientCa. Its audit trail gives the cause.';

export interface Signed {
  signature: Buffer;
  signatureStatus: 'ok' | 'warn' | 'fail';
}

/** Asks every signer URL by itself: failover would hide a broken spare until it is needed. */
export class SignerCheck {
  private readonly signers: { host: string; signer: Signer }[];

  constructor(
    settings: SignerClientSettings,
    private readonly algorithm: string,
    private readonly report: Report,
  ) {
    this.signers =
      settings.type === 'service'
        ? settings.url.map((url) => ({
            host: new URL(url).host,
            signer: createSigner(
              Object.assign(new ServiceSignerSettings(), settings, { url: [url] }),
            ),
          }))
        : [{ host: new URL(settings.signUrl).host, signer: createSigner(settings) }];
  }

  /** The first signature made, which is the one that the broker would use. */
  async run(account: UsableAccount, content = STAND_IN_CONTENT): Promise<Signed | undefined> {
    const { id, credentials } = account;
    const key = credentials.signing_key;
    let first: Signed | undefined;
    for (const { host, signer } of this.signers) {
      try {
        const request = { key, content: Buffer.from(content), requestId: newRequestId() };
        const signature = await signer.sign(request);
        this.report('signer', ok(`${host} signs with the key "${key}".`), id);
        const signatureStatus = this.inspect(id, signature, content);
        first ??= { signature, signatureStatus };
      } catch (error) {
        if (!(error instanceof StepFailure)) throw error;
        const where = error.message.includes(host) ? '' : `${host}: `;
        const hint = CLOSED.test(error.message) ? WHY_CLOSED : WHERE_TO_LOOK;
        const advice = error.kind === 'passing' ? hint : '';
        this.report('signer', fail(error.code, where + error.message + advice), id);
      }
    }
    return first;
  }

  close(): void {
    for (const { signer } of this.signers) signer.close();
  }

  private inspect(id: string, signature: Buffer, content: string): Signed['signatureStatus'] {
    const verdicts = judgeSignature(signature, content, this.algorithm);
    for (const verdict of verdicts) this.report('signature', verdict, id);
    if (verdicts.some(({ status }) => status === 'fail')) return 'fail';
    return verdicts.some(({ code }) => code.startsWith('signature_')) ? 'warn' : 'ok';
  }
}
