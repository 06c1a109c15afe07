import { readBlocks, type Source, type Unlocking } from '../tls/pem.js';
import { readCertificate, type Certificate } from './certificate.js';

/** The user's own certificate in a file that may hold its CAs too, in any order. */
export function readHolderCertificate(
  source: Source,
  unlocking?: Unlocking,
): Certificate | undefined {
  const all = readBlocks(source, 'CERTIFICATE', unlocking).flatMap(
    ({ der }) => readCertificate(der) ?? [],
  );
  const issuesAnother = ({ subject }: Certificate): boolean =>
    all.some((other) => other.issuer.equals(subject) && !other.subject.equals(subject));
  return all.find((each) => !issuesAnother(each));
}
