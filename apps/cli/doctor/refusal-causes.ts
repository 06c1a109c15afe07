import type { AccountRecord } from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import type { MoexSettings } from '#libs/moex/moex-settings.js';
import { loginKeyOf } from '../../broker/index.js';

const BY_ELIMINATION =
  'Check client_id and client_secret, that the certificate above is the one MOEX issued to this ' +
  'user, that the user has the OTC permission, and that both MOEX URLs are of one environment.';

export interface RefusedRequest {
  moex: MoexSettings;
  credentials: Credentials;
  scope: string;
  /** Every stored account. */
  records: AccountRecord[];
  signatureStatus: 'ok' | 'warn' | 'fail';
  isPassportTokenReused: boolean;
}

/** MOEX gives no reason for a refusal, so this names what is unusual in the request. */
export function explainRefusal(request: RefusedRequest): string {
  const { signatureStatus, isPassportTokenReused } = request;
  if (signatureStatus === 'fail') return 'Fix the signature first.';
  const causes = [
    ...settingCauses(request),
    ...fieldCauses(request.credentials),
    ...otherAccountCauses(request),
    ...(signatureStatus === 'warn' ? ['the signature has a warning above'] : []),
  ];
  return [
    causes.length > 0
      ? `Suspect first: ${causes.join('; ')}.`
      : 'Passport and the signature are in order.',
    BY_ELIMINATION,
    ...(isPassportTokenReused
      ? ['Its Passport token had been used once, to spare a login, and MOEX may not allow that.']
      : []),
  ].join(' ');
}

function settingCauses({ moex, scope }: RefusedRequest): string[] {
  const values: [name: string, actual: string, inGuide: string][] = [
    ['moex.grantType', moex.grantType, 'passport'],
    ['moex.algorithm', moex.algorithm, 'GOST'],
    ['the scope', scope, 'spfi'],
  ];
  return values
    .filter(([, actual, inGuide]) => actual !== inGuide)
    .map(([name, actual, inGuide]) => `${name} is "${actual}", and MOEX's guide has "${inGuide}"`);
}

function fieldCauses(credentials: Credentials): string[] {
  return (['client_id', 'client_secret'] as const).flatMap((field) => {
    const value = credentials[field];
    if (value !== value.trim()) return [`${field} starts or ends with a space`];
    if (/^(["']).*\1$/.test(value)) return [`${field} has quotes around it`];
    return /[^ -~]/.test(value) ? [`${field} has a Cyrillic or other non-ASCII character`] : [];
  });
}

function otherAccountCauses({ credentials: own, records }: RefusedRequest): string[] {
  const find = (test: (other: Credentials) => boolean): string | undefined =>
    records.find(({ credentials }) => credentials && test(credentials))?.id;
  const { loginId } = loginKeyOf(own);
  const secret = find(
    (o) => o.client_id === own.client_id && o.client_secret !== own.client_secret,
  );
  const key = find((o) => o.signing_key === own.signing_key && loginKeyOf(o).loginId !== loginId);
  return [
    ...(secret ? [`${secret} has the same client_id with another client_secret`] : []),
    ...(key ? [`${key} has the same signing_key, though a certificate is one user's`] : []),
  ];
}
