import { belowRoot, datesOf, firstToEnd, lastToEnd } from '#libs/tls/chain.js';
import type { ClientTlsFiles } from '#libs/tls/client-tls.js';
import { readKeyPair } from '#libs/tls/key-pair.js';
import { RevocationLists } from '#libs/tls/revocation-list.js';
import { expiresSoon, expiryOf, type CertificateKind, type Validity } from '#libs/tls/validity.js';
import { readCertificates, type Unlocking } from '#libs/tls/pem.js';
import type { BrokerSettings } from '../../broker/index.js';
import { judgeShown } from './chain-checks.js';
import { fail, ok, warn, type Report, type Verdict } from './finding.js';
import { judgeMoexCa } from './moex-ca-check.js';

/** The TLS files of the connections that the broker opens, by section. */
export function clientTlsOf(settings: BrokerSettings): Map<string, ClientTlsFiles> {
  const { signer, credentials, redis } = settings;
  return new Map<string, ClientTlsFiles>([
    ['signer', signer.tls],
    ['credentials', credentials.type === 'vault' ? (credentials.tls ?? {}) : {}],
    ['redis', redis?.tls ?? {}],
  ]);
}

export function checkCertificates(settings: BrokerSettings, report: Report): void {
  const { tls, moex } = settings;
  const check = (setting: string, file?: string, unlocking?: Unlocking): void => {
    if (file === undefined) return;
    const validity = datesOf(readCertificates(file, unlocking).reduce(lastToEnd));
    report('certificates', judgeValidity('tls', setting, validity, `Replace ${file}.`));
  };

  checkOwnCertificates(settings, report);
  check('tls.clientCa', tls.clientCa, tls);
  check('moex.ca', moex.ca);
  if (moex.ca !== undefined) report('certificates', judgeMoexCa(readCertificates(moex.ca)));
  for (const [section, files] of clientTlsOf(settings)) {
    check(`${section}.tls.ca`, files.ca, files);
  }
  if (tls.crl !== undefined) report('certificates', judgeCrl(tls.crl));
}

/** Each is judged as the broker would send it: in order, and completed from the CA file beside it. */
function checkOwnCertificates(settings: BrokerSettings, report: Report): void {
  const { tls, signer } = settings;
  const sections = new Map<string, ClientTlsFiles>([
    ['tls.cert', { cert: tls.cert, key: tls.key, passphrase: tls.passphrase, ca: tls.clientCa }],
    ...[...clientTlsOf(settings)].map(([name, files]) => [`${name}.tls.cert`, files] as const),
  ]);
  const known = [...sections.values()].flatMap((files) =>
    [files.cert, files.ca].flatMap((file) => (file ? readCertificates(file, files) : [])),
  );
  for (const [setting, files] of sections) {
    const { cert, key, passphrase, ca } = files;
    if (cert === undefined) continue;
    const { path } = readKeyPair({ cert, key, passphrase }, ca ? readCertificates(ca, files) : []);
    const validity = datesOf(belowRoot(path).reduce(firstToEnd));
    report('certificates', judgeValidity('tls', setting, validity, `Replace ${cert}.`));

    const role = setting === 'tls.cert' ? 'server' : 'client';
    const isDemanded = role === 'server' || (files === signer.tls && signer.type === 'service');
    for (const verdict of judgeShown({ setting, role, path, isDemanded }, known))
      report('certificates', verdict);
  }
}

export function judgeValidity(
  kind: CertificateKind,
  name: string,
  validity: Validity,
  fix: string,
): Verdict {
  const { notBefore, notAfter } = validity;
  if (notAfter.getTime() < Date.now())
    return fail('certificate_expired', `${name} expired on ${day(notAfter)}. ${fix}`);
  if (notBefore.getTime() > Date.now()) {
    const detail = `${name} is not valid before ${notBefore.toISOString()}. Wait, or check the clock.`;
    return fail('certificate_not_yet_valid', detail);
  }
  return expiresSoon(kind, expiryOf(name, validity), Date.now())
    ? warn('certificate_expiring', `${name} expires soon, on ${day(notAfter)}. ${fix}`)
    : ok(`${name} is valid until ${day(notAfter)}.`);
}

function judgeCrl(file: string): Verdict {
  const { nextUpdate } = RevocationLists.read(file);
  return nextUpdate && nextUpdate.getTime() < Date.now()
    ? warn('crl_overdue', `tls.crl was due for an update on ${day(nextUpdate)}. Replace ${file}.`)
    : ok('tls.crl is current.');
}

function day(date: Date): string {
  return date.toISOString().slice(0, 10);
}
