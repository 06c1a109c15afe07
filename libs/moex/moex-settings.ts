import type { Secret } from '../config/secret.js';
import { number, path, secret, text, textMap, url, type CrossChecked } from '../config/setting.js';
import { isProxyUrl } from '../http-client/proxy.js';
import { readCertificates } from '../tls/pem.js';

const SCHEMES = ['https', 'http'];
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
const FORM_FIELDS = [
  'grant_type',
  'scope',
  'client_id',
  'client_secret',
  'certificate',
  'algorithm',
  'signature',
];

export class MoexSettings implements CrossChecked {
  @url("MOEX Passport's login URL.", SCHEMES)
  passportUrl!: string;

  @url('The OAuth token URL.', SCHEMES)
  tokenUrl!: string;

  @url('The base URL of the clearing API. It turns the gateway on.', SCHEMES, { optional: true })
  apiUrl?: string;

  @path('CAs to trust for MOEX, beside the public roots.', {
    optional: true,
    read: readCertificates,
  })
  ca?: string;

  @secret('An outbound proxy that allows CONNECT, as `http://[user:password@]host:port`.', {
    optional: true,
  })
  proxy?: Secret;

  @text("The token request's `grant_type`.")
  grantType = 'passport';

  @text("The token request's `algorithm`.")
  algorithm = 'GOST';

  @textMap('More fields for the token request.')
  extraFields = new Map<string, string>();

  @number('The deadline of the Passport login, and of the token request.', { min: 0.1, max: 120 })
  timeoutSeconds = 10;

  @number('The life of a token whose reply has no `expires_in`.', { min: 1 })
  assumedLifetimeSeconds = 60;

  mistakes(): [string, string][] {
    const found: [string, string][] = [];
    for (const name of ['passportUrl', 'tokenUrl', 'apiUrl'] as const) {
      if (this[name] === undefined) continue;
      const { protocol, hostname, username, password } = new URL(this[name]);
      if (protocol === 'http:' && !LOOPBACK.test(hostname)) {
        found.push([
          name,
          'would carry secrets in the clear. Use https://, or a loopback address.',
        ]);
      }
      if (username || password)
        found.push([name, 'has credentials in it. They belong in accounts.']);
    }
    if (this.proxy && !isProxyUrl(this.proxy.reveal())) {
      found.push([
        'proxy',
        'must be a URL such as http://proxy.internal:3128. Percent-encode a password in it.',
      ]);
    }
    for (const field of FORM_FIELDS.filter((each) => this.extraFields.has(each))) {
      found.push([`extraFields.${field}`, 'is a field that the broker fills in. Remove it.']);
    }
    return found;
  }
}
