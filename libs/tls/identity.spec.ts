import { X509Certificate } from 'node:crypto';
import fc from 'fast-check';
import { run } from '../../test/support/child.js';
import { CertificateAuthority } from './certificate-authority.js';
import { certificateNames } from './certificate-names.js';

test.each([
  ['/O=Bank/CN=Риск, DNS:admin', 'IP:127.0.0.1,email:a@b.test', ['CN:Риск, DNS:admin']],
  ['/CN=a/CN=admin', 'DNS:Risk.Test', ['DNS:risk.test']],
  ['/', 'critical,URI:spiffe://example.org/Risk', ['URI:spiffe://example.org/Risk']],
])('the subject %s with %s proves %j', async (subject, altNames, expected) => {
  const { stdout, stderr } = await run('openssl', [
    ...'req -x509 -utf8 -nodes -newkey ed25519 -keyout /dev/null'.split(' '),
    ...['-subj', subject, '-addext', `subjectAltName=${altNames}`],
  ]);
  if (!stdout) throw new Error(`This test needs the openssl package. ${stderr}`);
  expect(certificateNames(new X509Certificate(stdout))).toEqual(expected);
});

test('a certificate proves the names in it and no other, whatever they hold', async () => {
  const ca = await CertificateAuthority.create('CA');
  const pieces = fc.constantFrom('a', ', ', 'DNS:', 'URI:', '"', '\\', "'", '\n', '\0', '*');
  const name = fc.string({ unit: pieces, minLength: 1 });
  const names = fc.array(name, { maxLength: 3 });
  const property = fc.asyncProperty(name, names, names, async (commonName, dns, uri) => {
    const { cert } = await ca.issue({ commonName, dns, uri });
    expect(certificateNames(new X509Certificate(cert))).toEqual([
      ...dns.map((each) => `DNS:${each.toLowerCase()}`),
      ...uri.map((each) => `URI:${each}`),
      `CN:${commonName}`,
    ]);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});
