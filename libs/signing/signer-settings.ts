import type { Secret } from '../config/secret.js';
import { integer, number, secret, section, sectionMap } from '../config/setting.js';
import { text, url, urlList, type CrossChecked, type Variants } from '../config/setting.js';
import { ClientTlsSettings } from '../tls/client-tls.js';
import { PinSettings } from './pin-settings.js';

const TIMEOUT_RANGE = { min: 0.1, max: 300 };

export class ServiceSignerSettings implements CrossChecked {
  readonly type = 'service';

  @urlList('The signing service, or several that hold the same keys, best first.', ['https'])
  url!: string[];

  @section("The broker's client certificate, and the signing service's CA.", ClientTlsSettings)
  tls!: ClientTlsSettings;

  @number('How long each URL has to answer before the next is tried.', TIMEOUT_RANGE)
  timeoutSeconds: number = 10;

  mistakes(): [string, string][] {
    const found: [string, string][] = [];
    if (this.url.length === 0) found.push(['url', 'is an empty list. Give at least one URL.']);
    if (!this.tls.cert) {
      found.push(['tls.cert', 'is required: the signing service knows the broker by it.']);
    }
    return found;
  }
}

export class DssKeySettings extends PinSettings {
  @text('The DSS user who owns the certificate. Second-factor confirmation must be off.')
  username!: string;

  @secret("That user's DSS password.")
  password!: Secret;

  @integer("The certificate's id in DSS. 0 is the user's default certificate.")
  certificateId: number = 0;

  @secret("The key's PIN, if it has one.", { optional: true })
  pin?: Secret;
}

export class DssSignerSettings implements CrossChecked {
  readonly type = 'cryptopro-dss';

  @url('The whole token URL, such as https://dss.example/STS/oauth/token.', ['https'])
  tokenUrl!: string;

  @url('The whole signing URL, such as https://dss.example/SignServer/rest/api/documents.', [
    'https',
  ])
  signUrl!: string;

  @text('The OAuth resource: urn:cryptopro:dss:signserver: and the name of the instance.')
  resource: string = 'urn:cryptopro:dss:signserver:signserver';

  @text('The OAuth client registered in DSS for the broker.')
  clientId!: string;

  @secret("That client's secret, if it has one.", { optional: true })
  clientSecret?: Secret;

  @sectionMap("The DSS user and certificate behind each account's signing_key.", DssKeySettings)
  keys!: Map<string, DssKeySettings>;

  @section("DSS's CA, and a client certificate if it asks for one.", ClientTlsSettings)
  tls: ClientTlsSettings = new ClientTlsSettings();

  @number('How long DSS has to answer each request.', TIMEOUT_RANGE)
  timeoutSeconds: number = 10;

  mistakes(): [string, string][] {
    return this.keys.size === 0 ? [['keys', 'is empty. Add one for each signing_key.']] : [];
  }
}

export type SignerClientSettings = ServiceSignerSettings | DssSignerSettings;

export const SIGNER_VARIANTS: Variants = {
  key: 'type',
  classes: { service: ServiceSignerSettings, 'cryptopro-dss': DssSignerSettings },
  fallback: 'service',
};
