import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../test/support/child.js';
import { Scratch } from '../../test/support/scratch.js';
import { judgeChain, readClientCas } from './client-trust.js';
import { RevocationLists } from './revocation-list.js';

const scratch = new Scratch();
afterAll(scratch.dispose);
const cwd = scratch.directory();
const certificate = (name: string) => new X509Certificate(readFileSync(join(cwd, `${name}.crt`)));

async function openssl(command: string) {
  const { code, stderr } = await run('openssl', command.split(' '), { cwd });
  if (code !== 0) throw new Error(`This test needs the openssl package. ${stderr}`);
}

// A certificate's subject and key are named by the part before its hyphen.
const CERTIFICATES: [name: string, issuer: string | undefined, days: number][] = [
  ['old', undefined, 90],
  ['root', undefined, 90],
  ['root-crossed', 'old', 90],
  ['old-crossed', 'root', 90],
  ['middle', 'root', 10],
  ['middle-renewed', 'root', 20],
  ['leaf', 'middle', 30],
];

beforeAll(async () => {
  for (const [name, issuer, days] of CERTIFICATES) {
    const [subject] = name.split('-');
    const key = name === subject ? `-nodes -newkey ed25519 -keyout` : '-key';
    const signer = issuer ? ` -CA ${issuer}.crt -CAkey ${issuer}.key` : '';
    const plain =
      '-config /dev/null -addext basicConstraints=CA:TRUE -addext authorityKeyIdentifier=none';
    await openssl(
      `req -x509 ${plain} ${key} ${subject}.key -subj /CN=${subject} -days ${days} -out ${name}.crt${signer}`,
    );
  }
  writeFileSync(join(cwd, 'ca.cnf'), '[ca]\ndefault_ca=a\n[a]\ndatabase=index\ndefault_md=default');
  writeFileSync(join(cwd, 'index'), '');
  const ca = 'ca -config ca.cnf -cert root.crt -keyfile root.key';
  await openssl(`${ca} -revoke middle.crt -crl_reason superseded`);
  await openssl(`${ca} -gencrl -crldays 1 -out root.crl`);
});

test.each([
  ['root', 'middle', false, 'middle'],
  ['root middle', '', false, 'middle'],
  ['old', 'middle root-crossed', false, 'middle'],
  ['root-crossed root', 'middle', false, 'middle'],
  ['root middle', 'middle-renewed', false, 'middle-renewed'],
  ['root middle', 'middle-renewed', true, 'middle-renewed'],
  ['root', 'middle', true, 'revoked'],
  ['root', '', false, 'untrusted'],
  ['old', 'middle root', false, 'untrusted'],
  ['middle', 'root-crossed old-crossed', false, 'untrusted'],
])('trusting "%s", a leaf sent with "%s" (CRL: %s) ends as %s', (trusted, sent, withCrl, end) => {
  const all = (names: string) => names.split(' ').filter(Boolean).map(certificate);
  const lists = withCrl ? RevocationLists.read(join(cwd, 'root.crl')) : RevocationLists.none;
  expect(judgeChain([certificate('leaf'), ...all(sent)], all(trusted), lists)).toMatchObject(
    end.startsWith('middle')
      ? { trusted: true, endsWith: { fingerprint256: certificate(end).fingerprint256 } }
      : { trusted: false, reason: end },
  );
});

test('a CA file with no root is refused', () => {
  expect(() => readClientCas(join(cwd, 'middle.crt'))).toThrow('has no root certificate');
});
