import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Scratch } from '../../test/support/scratch.js';
import { CertificateAuthority } from './certificate-authority.js';
import { decodePemOrDer } from './pem.js';
import { UserError } from '../text/user-error.js';
import { RevocationLists } from './revocation-list.js';

const scratch = new Scratch();
afterAll(scratch.dispose);
const file = join(scratch.directory(), 'list.crl');
const read = (...parts: (string | Uint8Array)[]) => {
  writeFileSync(file, Buffer.concat(parts.map((part) => Buffer.from(part))));
  return RevocationLists.read(file);
};
const der = (pem: string) => decodePemOrDer(Buffer.from(pem), 'f')[0]!.der;
let ca: CertificateAuthority, other: CertificateAuthority;
const issued: X509Certificate[] = [];
beforeAll(async () => {
  ca = await CertificateAuthority.create('УЦ');
  other = await CertificateAuthority.create('Other');
  for (const commonName of ['a', 'b', 'c'])
    issued.push(new X509Certificate((await ca.issue({ commonName })).cert));
});
const serialsOf = (list: X509Certificate[]) => list.map(({ serialNumber }) => serialNumber);

test("revokes just the certificates in their own CA's list, from joined PEM or DER", async () => {
  const foreign = await other.revocationList(serialsOf(issued));
  const form = fc.constantFrom<(pem: string) => string | Buffer>(String, der);
  const property = fc.asyncProperty(fc.subarray(issued), form, async (revoked, save) => {
    const lists = read(save(foreign), save(await ca.revocationList(serialsOf(revoked))));
    expect(serialsOf(issued.filter((each) => lists.revokes(each)))).toEqual(serialsOf(revoked));
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

test.each(['2020-01-01', '2060-01-01'])(
  'a list due on %s revokes, and tells its date',
  async (day) => {
    const nextUpdate = new Date(day);
    const lists = read(await ca.revocationList(serialsOf(issued), { nextUpdate }));
    expect([lists.revokes(issued[0]!), lists.nextUpdate]).toEqual([true, nextUpdate]);
  },
);

test('refuses an empty file, a certificate, and a list cut anywhere', async () => {
  const whole = der(await ca.revocationList(serialsOf(issued)));
  const cuts = Array.from(whole, (_, length) => whole.subarray(0, length));
  for (const bytes of [ca.cert, der(ca.cert), ...cuts]) {
    expect(() => read(bytes)).toThrow('is not a readable revocation list');
  }
});

test('a damaged list is read or gets a plain message', async () => {
  const whole = der(await ca.revocationList(serialsOf(issued)));
  const property = fc.property(fc.nat(whole.length - 1), fc.nat(255), (at, byte) => {
    try {
      const lists = read(whole.with(at, byte));
      lists.revokes(issued[0]!);
      return !Number.isNaN(lists.nextUpdate?.getTime());
    } catch (error) {
      return error instanceof UserError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});
