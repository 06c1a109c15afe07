import { createPrivateKey, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../test/support/child.js';
import { Scratch } from '../../test/support/scratch.js';
import { CertificateAuthority } from './certificate-authority.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

/** OpenSSL's strict verdict on a chain. */
async function verify(root: CertificateAuthority, cert: string, options: string[] = [], crl = '') {
  const cwd = scratch.directory();
  writeFileSync(join(cwd, 'root.pem'), root.cert + crl);
  writeFileSync(join(cwd, 'leaf.pem'), cert);
  const trust = ['-x509_strict', '-CAfile', 'root.pem', '-untrusted', 'leaf.pem'];
  const { stdout, stderr } = await run('openssl', ['verify', ...trust, ...options, 'leaf.pem'], {
    cwd,
  });
  return stdout + stderr;
}

it.each(['sslserver', 'sslclient'])(
  'issues a strict %s chain through intermediates',
  async (purpose) => {
    const root = await CertificateAuthority.create('Root');
    const issuer = await (await root.intermediate('Upper')).intermediate('Lower');
    const { cert } = await issuer.issue({ commonName: 'leaf', dns: ['localhost'] });

    expect(cert.match(/BEGIN CERTIFICATE/g)).toHaveLength(3);
    expect(await verify(root, cert, ['-purpose', purpose])).toBe('leaf.pem: OK\n');
    expect(await verify(await CertificateAuthority.create('Root'), cert)).toMatch(/unable to get/);
  },
);

it('writes the names as given, and returns the key and serial that match', async () => {
  const ca = await CertificateAuthority.create('Root');
  const { cert, key, serial } = await ca.issue({
    commonName: '#1 Стол, O=other',
    dns: ['broker.internal'],
    ip: ['127.0.0.1', '::1'],
    uri: ['spiffe://example.org/risk'],
  });
  const parsed = new X509Certificate(cert);

  expect({ ...parsed.toLegacyObject().subject }).toEqual({ CN: '#1 Стол, O=other' });
  expect(parsed.subjectAltName).toBe(
    'DNS:broker.internal, IP Address:127.0.0.1, IP Address:0:0:0:0:0:0:0:1, URI:spiffe://example.org/risk',
  );
  expect(parsed.serialNumber).toBe(serial);
  expect(parsed.checkPrivateKey(createPrivateKey(key))).toBe(true);
});

it.each([
  [{ notAfter: new Date('2020-01-01') }, /certificate has expired/],
  [{ notBefore: new Date('2090-01-01') }, /not yet valid/],
])('honours %j', async (validity, verdict) => {
  const ca = await CertificateAuthority.create('Root');
  const { cert } = await ca.issue({ commonName: 'leaf', ...validity });
  expect(await verify(ca, cert)).toMatch(verdict);
});

it('writes revocation lists that OpenSSL obeys', async () => {
  const root = await CertificateAuthority.create('Root');
  const issuer = await root.intermediate('Issuer');
  const { cert, serial } = await issuer.issue({ commonName: 'leaf' });
  const check = async (...lists: Promise<string>[]) =>
    verify(root, cert, ['-crl_check_all'], (await Promise.all(lists)).join(''));
  const stale = { nextUpdate: new Date('2020-01-01') };

  expect(await check(root.revocationList([]), issuer.revocationList([]))).toMatch(/OK/);
  expect(await check(root.revocationList([]), issuer.revocationList([serial]))).toMatch(
    /0 depth.*revoked/,
  );
  expect(await check(root.revocationList([issuer.serial]), issuer.revocationList([]))).toMatch(
    /1 depth.*revoked/,
  );
  expect(await check(root.revocationList([]), issuer.revocationList([], stale))).toMatch(
    /CRL has expired/,
  );
});
