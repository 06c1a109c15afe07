import type { X509Certificate } from 'node:crypto';
import type { ClientTlsFiles } from '#libs/tls/client-tls.js';
import { RevocationLists } from '#libs/tls/revocation-list.js';
import type { Validity } from '#libs/tls/validity.js';
import { readCertificates } from '#libs/tls/pem.js';
import type { BrokerSettings } from '../../broker/index.js';
import { fail, ok, warn, type Report, type Verdict } from './finding.js';
import { judgeMoexCa } from './moex-ca-check.js';

const DAY_MS = 24 * 3600 * 1000;
const WARNING_DAYS = 30;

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
  const check = (setting: string, file: string | undefined, pick: typeof firstToEnd): void => {
    if (file === undefined) return;
    const { validFrom, validTo } = readCertificates(file).reduce(pick);
    const validity = { notBefore: new Date(validFrom), notAfter: new Date(validTo) };
    report('certificates', judgeValidity(setting, validity, `Replace ${file}.`));
  };

  check('tls.cert', tls.cert, firstToEnd);
  check('tls.clientCa', tls.clientCa, lastToEnd);
  check('moex.ca', moex.ca, lastToEnd);
  if (moex.ca !== undefined) report('certificates', judgeMoexCa(readCertificates(moex.ca)));
  for (const [section, files] of clientTlsOf(settings)) {
    check(`${section}.tls.cert`, files.cert, firstToEnd);
    check(`${section}.tls.ca`, files.ca, lastToEnd);
  }
  if (tls.crl !== undefined) report('certificates', judgeCrl(tls.crl));
}

export function judgeValidity(name: string, validity: Validity, fix: string): Verdict {
  const { notBefore, notAfter } = validity;
  const daysLeft = (notAfter.getTime() - Date.now()) / DAY_MS;
  if (daysLeft < 0)
    return fail('certificate_expired', `${name} expired on ${day(notAfter)}. ${fix}`);
  if (notBefore.getTime() > Date.now()) {
    const detail = `${name} is not valid before ${notBefore.toISOString()}. Wait, or check the clock.`;
    return fail('certificate_not_yet_valid', detail);
  }
  return daysLeft < WARNING_DAYS
    ? warn('certificate_expiring', `${name} expires soon, on ${day(notAfter)}. ${fix}`)
    : ok(`${name} is valid until ${day(notAfter)}.`);
}

function judgeCrl(file: string): Verdict {
  const { nextUpdate } = RevocationLists.read(file);
  return nextUpdate && nextUpdate.getTime() < Date.now()
    ? warn('crl_overdue', `tls.crl was due for an update on ${day(nextUpdate)}. Replace ${file}.`)
    : ok('tls.crl is current.');
}

/** A chain ends with the first of its certificates. */
function firstToEnd(a: X509Certificate, b: X509Certificate): X509Certificate {
  return Date.parse(a.validTo) <= Date.parse(b.validTo) ? a : b;
}

/** An old CA stays in its file while its successor takes over. */
function lastToEnd(a: X509Certificate, b: X509Certificate): X509Certificate {
  return firstToEnd(a, b) === a ? b : a;
}

function day(date: Date): string {
  return date.toISOString().slice(0, 10);
}
