import type { CertificateKind } from '../../libs/tls/validity.js';
import { broker, fires, quiet, signer, type AlertCases } from './alert-rules.js';

/** An expiry that is this many days away at the fifth minute. */
const inDays = (days: number) => `${300 + days * 86_400}x5`;

const signing = broker('signing_certificate_expiry_timestamp_seconds', { account: 'desk-a' });
const ofConsumer = (instance: string) =>
  broker('consumer_certificate_expiry_timestamp_seconds', { consumer: 'risk', instance });
const own = (service: typeof broker, certificate: string, instance = 'r1') =>
  service('certificate_expiry_timestamp_seconds', { certificate, instance });

const ofKey = signer('signing_certificate_expiry_timestamp_seconds', { key: 'trader' });

const withLifetime = (expiry: string, lifetimeDays: number, daysLeft: number) => ({
  [expiry]: inDays(daysLeft),
  [expiry.replace('expiry_timestamp', 'lifetime')]: `${lifetimeDays * 86_400}x5`,
});

/** A lifetime and what is left of it, in days, and the kinds that must alert. */
export const LIVES: [number, number, string, CertificateKind[]][] = [
  [1, 0.875, '21h 0m 0s', []],
  [1, 0.375, '9h 0m 0s', []],
  [1, 0.125, '3h 0m 0s', ['tls', 'signing']],
  [1, -1, '-1d 0h 0m 0s', ['tls', 'signing']],
  [40, 11, '11d 0h 0m 0s', []],
  [40, 9, '9d 0h 0m 0s', ['tls', 'signing']],
  [365, 31, '31d 0h 0m 0s', []],
  [365, 29, '29d 0h 0m 0s', ['signing']],
  [365, 15, '15d 0h 0m 0s', ['signing']],
  [365, 13, '13d 0h 0m 0s', ['tls', 'signing']],
];

const byLifetime = (kind: CertificateKind, expiry: string, labels: object, subject: string) =>
  LIVES.map(([lifetime, left, inWords, kinds]) => {
    const [given, input] = [`${left} of ${lifetime} days`, withLifetime(expiry, lifetime, left)];
    return kinds.includes(kind)
      ? fires(given, '5m', input, labels, `${subject} has ${inWords} left.`)
      : quiet(given, '5m', input);
  });

export const CERTIFICATE_ALERT_CASES: AlertCases = {
  MoexSigningCertificateExpiring: [
    fires(
      '29 days',
      '5m',
      { [signing]: inDays(29) },
      { account: 'desk-a' },
      'The GOST certificate of desk-a has 29d 0h 0m 0s left.',
    ),
    quiet('31 days', '5m', { [signing]: inDays(31) }),
    ...byLifetime('signing', signing, { account: 'desk-a' }, 'The GOST certificate of desk-a'),
    ...byLifetime('signing', ofKey, { key: 'trader' }, 'The GOST certificate of trader'),
    fires(
      'the broker and the signer, which make one alert',
      '5m',
      { ...withLifetime(signing, 365, 9), ...withLifetime(ofKey, 365, 9) },
      { account: 'desk-a' },
      'The GOST certificate of desk-a has 9d 0h 0m 0s left.',
    ),
  ],
  MoexTlsCertificateExpiring: [broker, signer].flatMap((service) => [
    fires(
      'one replica with the old certificate',
      '5m',
      { [own(service, 'server')]: inDays(13), [own(service, 'server', 'r2')]: inDays(90) },
      { certificate: 'server' },
      'The server certificate of j has 13d 0h 0m 0s left.',
    ),
    ...byLifetime(
      'tls',
      own(service, 'server'),
      { certificate: 'server' },
      'The server certificate of j',
    ),
    fires(
      'one replica that missed the renewal of a one-day certificate',
      '5m',
      {
        ...withLifetime(own(service, 'server'), 1, 0.125),
        ...withLifetime(own(service, 'server', 'r2'), 1, 0.875),
      },
      { certificate: 'server' },
      'The server certificate of j has 3h 0m 0s left.',
    ),
    quiet('15 days, and a daily CRL', '5m', {
      [own(service, 'server')]: inDays(15),
      [own(service, 'crl')]: inDays(1),
    }),
  ]),
  MoexConsumerCertificateExpiring: [
    fires(
      '13 days',
      '5m',
      { [ofConsumer('r1')]: inDays(13) },
      { consumer: 'risk' },
      'The certificate of the consumer risk has 13d 0h 0m 0s left.',
    ),
    ...byLifetime(
      'tls',
      ofConsumer('r1'),
      { consumer: 'risk' },
      'The certificate of the consumer risk',
    ),
    quiet('a one-day certificate in place of a long one that another replica remembers', '5m', {
      ...withLifetime(ofConsumer('r1'), 365, 13),
      ...withLifetime(ofConsumer('r2'), 1, 0.875),
    }),
    quiet('a new certificate that one replica has met', '5m', {
      [ofConsumer('r1')]: inDays(13),
      [ofConsumer('r2')]: inDays(90),
    }),
  ],
  MoexCrlStale: [broker, signer].flatMap((service) => [
    fires(
      'a list past its date',
      '7m',
      { [own(service, 'crl')]: '60x7' },
      {},
      'The revocation list of j is past its next update.',
    ),
    quiet('a list due tomorrow', '5m', { [own(service, 'crl')]: inDays(1) }),
  ]),
};
