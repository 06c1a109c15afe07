import { ListenSettings, PORT_RANGE } from '#libs/api-server/server-settings.js';
import type { Secret } from '#libs/config/secret.js';
import { flag, integer, number, oneOf, path, secret } from '#libs/config/setting.js';
import { section, sectionList, text, textList, type CrossChecked } from '#libs/config/setting.js';
import { ServerCertificateSettings } from '#libs/tls/server-certificate-settings.js';
import { readUserFile } from '#libs/text/read-file.js';
import {
  COMPRESSIONS,
  DEFAULT_POLICY,
  EXPIRES_IN_FORMS,
  PASSPORT_REFUSALS,
  type Policy,
} from './policy.js';
import { DEFAULT_SCOPES, gostCertificateIn } from './users.js';

export const SANDBOX_ENVIRONMENT_PREFIX = 'MOEX_SANDBOX';

export function readGostCertificate(file: string): Buffer {
  return gostCertificateIn(readUserFile(file), file);
}

class SandboxListenSettings extends ListenSettings {
  @integer('The port. 0 takes a free one.', PORT_RANGE)
  override port = 0;
}

class SandboxUserSettings {
  @text('The Passport login.', { pattern: [/^[^:]+$/, 'free of ":", where Basic auth ends it'] })
  login!: string;

  @secret('The Passport password. Five wrong ones in a row lock the user.')
  password!: Secret;

  @text('The client_id that token requests for this user must carry.')
  clientId!: string;

  @secret('The client_secret that goes with it.')
  clientSecret!: Secret;

  @path('The GOST certificate that the user signs with. PEM, DER or PKCS#7.', {
    read: readGostCertificate,
  })
  certificate!: string;

  @textList('The scopes that the user may ask for.')
  scopes = DEFAULT_SCOPES;
}

export class PolicySettings implements Policy {
  @number('How long an access token lives.', { min: 0.001 })
  lifetimeSeconds = DEFAULT_POLICY.lifetimeSeconds;

  @oneOf("How the reply writes expires_in. The token's life is the same.", EXPIRES_IN_FORMS)
  expiresIn = DEFAULT_POLICY.expiresIn;

  @flag('Whether a new token revokes the earlier ones of the same user and scope.')
  newTokenCancelsOld = DEFAULT_POLICY.newTokenCancelsOld;

  @flag('Whether a request gets the live token again, with its remaining life.')
  sameTokenWhileValid = DEFAULT_POLICY.sameTokenWhileValid;

  @oneOf('How Passport answers a wrong password.', PASSPORT_REFUSALS)
  passportRefusal = DEFAULT_POLICY.passportRefusal;

  @flag('Whether a refused token request gets an OAuth error, in place of a bare 403.')
  oauthErrors = DEFAULT_POLICY.oauthErrors;

  @oneOf('How replies are compressed, whatever the client accepts.', COMPRESSIONS)
  compression = DEFAULT_POLICY.compression;
}

export class SandboxSettings extends PolicySettings implements CrossChecked {
  @section('Where to listen. Whoever can connect can use the controls.', SandboxListenSettings)
  listen = new SandboxListenSettings();

  @section('Turns HTTPS on.', ServerCertificateSettings, { optional: true })
  tls?: ServerCertificateSettings;

  @sectionList('The users that Passport knows. Never give real credentials.', SandboxUserSettings)
  users!: SandboxUserSettings[];

  mistakes(): [string, string][] {
    const logins = this.users.map(({ login }) => login.toLowerCase());
    return logins.flatMap((login, index): [string, string][] =>
      logins.indexOf(login) < index
        ? [[`users[${index}].login`, 'is already taken. Give each user its own.']]
        : [],
    );
  }
}
