import { systemClock, type Clock } from '../runtime/clock.js';
import { DssSigner } from './dss/dss-signer.js';
import { ServiceSigner } from './service/service-signer.js';
import type { SignerClientSettings } from './signer-settings.js';
import type { Signer } from './signer.js';

export function createSigner(settings: SignerClientSettings, clock: Clock = systemClock): Signer {
  switch (settings.type) {
    case 'service':
      return new ServiceSigner(settings, clock);
    case 'cryptopro-dss':
      return new DssSigner(settings, clock);
  }
}
