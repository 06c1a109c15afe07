import type { X509Certificate } from 'node:crypto';
import { RUSSIAN_ROOT, RUSSIAN_ROOT_ADVICE } from '#libs/tls/russian-root.js';
import { fail, ok, type Verdict } from './finding.js';

const MOST_LISTED = 3;

/** Anyone can make a CA with the state root's name, so only the fingerprint tells it. */
export function judgeMoexCa(
  certificates: X509Certificate[],
  expected: string = RUSSIAN_ROOT.sha256,
): Verdict {
  const { name } = RUSSIAN_ROOT;
  const found = certificates.map(({ subject, fingerprint256 }) => ({
    isNamed: subject.split('\n').includes(`CN=${name}`),
    sha256: fingerprint256.replaceAll(':', ''),
  }));
  const namesake = found.find(({ isNamed, sha256 }) => isNamed && sha256 !== expected);
  if (namesake) {
    const detail = `moex.ca has a "${name}" with an unknown fingerprint, ${namesake.sha256}.`;
    return fail('moex_ca_fingerprint', `${detail} ${RUSSIAN_ROOT_ADVICE}.`);
  }
  if (found.some(({ sha256 }) => sha256 === expected))
    return ok(`moex.ca has the ${name}: its SHA-256 fingerprint is ${expected}.`);
  const listed = found.slice(0, MOST_LISTED).map(({ sha256 }) => sha256);
  const more = found.length > MOST_LISTED ? ' and others' : '';
  return ok(`moex.ca has CAs other than the ${name}, with SHA-256 ${listed.join(', ')}${more}.`);
}
