import { HttpClient } from '../../http-client/http-client.js';
import { StepFailure } from '../../moex/step-failure.js';
import type { Reloadable } from '../../config/reloader.js';
import type { Clock } from '../../runtime/clock.js';
import { BoundedQueue } from '../bounded-queue.js';
import type { DssSignerSettings } from '../signer-settings.js';
import type { Signer, SigningRequest } from '../signer.js';
import { DssApi } from './dss-api.js';
import { DssKey } from './dss-key.js';
import { DssSession } from './dss-session.js';

const MAX_WAITING_PER_KEY = 1000;

/** Signs with keys that CryptoPro DSS holds. */
export class DssSigner implements Signer {
  readonly tls: Reloadable;
  private readonly http: HttpClient;
  private readonly api: DssApi;
  private readonly keys = new Map<string, { key: DssKey; queue: BoundedQueue }>();
  private up = true;

  constructor(settings: DssSignerSettings, clock: Clock) {
    this.http = new HttpClient(settings.tls);
    this.tls = this.http.reloadable('signer-tls');
    this.api = new DssApi(settings, this.http);

    // One at a time, so that a wrong PIN costs one attempt however many renewals want the key.
    const limits = {
      concurrency: 1,
      maxWaiting: MAX_WAITING_PER_KEY,
      maxWaitMs: settings.timeoutSeconds * 1000,
    };
    const sessions = new Map<string, DssSession>();
    for (const [name, each] of settings.keys) {
      const session = sessions.get(each.username) ?? new DssSession(this.api, clock);
      sessions.set(each.username, session);
      this.keys.set(name, {
        key: new DssKey(each, this.api, session, clock, settings.clientSecret),
        queue: new BoundedQueue(limits, clock, () => keyBusy(name)),
      });
    }
  }

  async sign(request: SigningRequest): Promise<Buffer> {
    const found = this.keys.get(request.key);
    if (!found) throw unknownKey(request.key);
    try {
      const signature = await found.queue.run(() => found.key.sign(request));
      this.up = true;
      return signature;
    } catch (error) {
      this.up = error instanceof StepFailure && error.kind === 'refused';
      throw error;
    }
  }

  health(): { endpoint: string; up: boolean }[] {
    return [{ endpoint: this.api.signUrl.origin, up: this.up }];
  }

  close(): void {
    this.http.close();
  }
}

function unknownKey(name: string): StepFailure {
  const message = `signer.keys has no key "${name}". Correct the account's signing_key, or add the key.`;
  return new StepFailure('signer', 'refused', message);
}

function keyBusy(name: string): StepFailure {
  const message = `DSS signs too slowly for the renewals that wait for the key "${name}". Check its load.`;
  return new StepFailure('signer', 'passing', message);
}
