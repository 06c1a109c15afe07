import { HttpClient, type HttpReply } from '../../http-client/http-client.js';
import { callStep, StepFailure } from '../../moex/step-failure.js';
import type { Reloadable } from '../../config/reloader.js';
import { parseJsonObject } from '../../text/json.js';
import type { Clock } from '../../runtime/clock.js';
import { MAX_REPLY_BYTES, signatureFrom } from '../signature-reply.js';
import type { ServiceSignerSettings } from '../signer-settings.js';
import type { Signer, SigningRequest } from '../signer.js';
import { Endpoints, type Endpoint } from './endpoints.js';
import { concernsOneKey, serviceFailure } from './service-failure.js';

/** Signs through `POST /v1/sign`, at the first of several URLs that can. */
export class ServiceSigner implements Signer {
  readonly tls: Reloadable;
  private readonly http: HttpClient;
  private readonly endpoints: Endpoints;

  constructor(
    private readonly settings: ServiceSignerSettings,
    clock: Clock,
  ) {
    this.http = new HttpClient(settings.tls);
    this.tls = this.http.reloadable('signer-tls');
    this.endpoints = new Endpoints(settings.url, clock);
  }

  async sign(request: SigningRequest): Promise<Buffer> {
    const failures: StepFailure[] = [];
    for (const endpoint of this.endpoints.nextOrder()) {
      try {
        return await this.signAt(endpoint, request);
      } catch (error) {
        // A refusal is a decision, and asking elsewhere would be a way round it.
        if (!(error instanceof StepFailure) || error.kind === 'refused') throw error;
        failures.push(error);
      }
    }
    throw combine(failures);
  }

  health(): { endpoint: string; up: boolean }[] {
    return this.endpoints.health();
  }

  close(): void {
    this.http.close();
  }

  private async signAt(endpoint: Endpoint, request: SigningRequest): Promise<Buffer> {
    let up = false;
    try {
      const reply = await this.post(endpoint.signUrl, request);
      if (reply.status !== 200) {
        const failure = serviceFailure(reply, request);
        up = failure.kind === 'refused' || concernsOneKey(reply);
        throw failure;
      }
      const signature = signatureFrom(parseJsonObject(reply.body)?.signature, endpoint.signUrl);
      up = true;
      return signature;
    } finally {
      this.endpoints.record(endpoint, up);
    }
  }

  private post(url: URL, { key, content, requestId }: SigningRequest): Promise<HttpReply> {
    return callStep('signer', this.http, {
      method: 'POST',
      url,
      headers: { 'content-type': 'application/json', 'x-request-id': requestId },
      body: JSON.stringify({ key, content: content.toString('base64') }),
      timeoutMs: this.settings.timeoutSeconds * 1000,
      maxReplyBytes: MAX_REPLY_BYTES,
    });
  }
}

/** Every endpoint's failure as one, to be retried as soon as any of them allows. */
function combine(failures: StepFailure[]): StepFailure {
  const kind = failures.some((each) => each.kind === 'passing') ? 'passing' : 'malformed';
  const message = [...new Set(failures.map((each) => each.message))].join(' ');
  const waitMs = Math.min(...failures.map(({ retryAfterMs = 0 }) => retryAfterMs));
  return new StepFailure('signer', kind, message, waitMs > 0 ? waitMs : undefined);
}
