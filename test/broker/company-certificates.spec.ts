import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { parse, stringify } from 'yaml';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { command } from '../cli/command-line.js';
import { CLI, start } from '../support/child.js';
import { CompanyCertificate } from '../support/company-ca.js';
import { spawnReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

type Holder = { cert?: string; key?: string };

const AD = '/DC=ru/DC=bank';
const UPN = 'subjectAltName=otherName:1.3.6.1.4.1.311.20.2.3;UTF8:';

// prettier-ignore
const SUBJECTS: [name: string, identity: object, subject: string, extensions?: string[]][] = [
  ['an Active Directory user', { commonName: 'svc-risk' }, `${AD}/CN=Users/CN=svc-risk`],
  ['a managed service account', { commonName: 'gmsa' }, `${AD}/CN=Managed Service Accounts/CN=gmsa/emailAddress=g@bank.ru`],
  ['a name in Russian, with a comma', { commonName: 'Иванов, Иван' }, `${AD}/OU=Бэк-офис/CN=Иванов, Иван`],
  ['a subject as Windows prints it', { subject: 'CN=svc-fx, CN=Users, DC=bank, DC=ru' }, `${AD}/CN=Users/CN=svc-fx`],
  ['a user principal name', { upn: 'svc-ops@bank.ru' }, `${AD}/CN=Users/CN=Ops`, [`${UPN}SVC-Ops@BANK.RU`]],
  ['a computer with an empty subject', { dns: 'app01.bank.ru' }, '/', ['subjectAltName=critical,DNS:APP01.bank.ru']],
  ['a FreeIPA service', { dns: 'risk.ipa.bank.ru' }, '/O=IPA.BANK.RU/CN=risk.ipa.bank.ru', [`${UPN}HTTP/risk.ipa.bank.ru@IPA.BANK.RU,otherName:1.3.6.1.5.2.2;UTF8:risk,DNS:risk.ipa.bank.ru`]],
  ['a FreeIPA user', { commonName: 'petrov' }, '/O=IPA.BANK.RU/CN=petrov', ['subjectAltName=email:petrov@bank.ru']],
];
const grant = (name: string, identity: object) => ({ name, identity, accounts: ['*'] });

const scratch = new Scratch();
let site: Site;
let broker: Replica;
let root: CompanyCertificate, issuing: CompanyCertificate, partner: CompanyCertificate;
let tls: object;

beforeAll(async () => {
  site = await startSite(scratch);
  root = await CompanyCertificate.root(scratch, `${AD}/CN=Bank Root`);
  issuing = await root.intermediate(`${AD}/CN=Выпускающий УЦ`, true);
  partner = await CompanyCertificate.root(scratch, '/O=IPA.PARTNER/CN=Certificate Authority');
  tls = {
    ...site.config.tls,
    clientCa: site.write('cas.crt', site.ca.cert + root.own + issuing.own + partner.own),
    crl: site.write('cas.crl', await issuing.crl([])),
  };
  const consumers = [
    ...SUBJECTS.map(([, identity], index) => grant(`subject-${index}`, identity)),
    grant('container', { commonName: 'Users' }),
    grant('by-name', { commonName: 'by-name', issuer: 'Выпускающий УЦ' }),
    grant('by-root', { commonName: 'by-root', issuer: 'CN=Bank Root, DC=bank, DC=ru' }),
    grant('by-hash', {
      commonName: 'by-hash',
      issuer: [new X509Certificate(issuing.own).fingerprint256],
    }),
  ];
  broker = await spawnReplica(site, { tls, consumers });
}, 120_000);
afterAll(scratch.dispose);

/** Over a new connection: `ok`, a problem's code, or `closed`. */
const answerTo = ({ cert, key }: Holder) =>
  broker
    .as({ cert, key })
    .get('/v1/tokens/desk-a')
    .then(
      ({ status, body }): string => (status === 200 ? 'ok' : body.code),
      () => 'closed',
    );

describe('subjects', () => {
  // Jest would take a parameter that a row lacks for its `done` callback.
  test.each(SUBJECTS)('%s gets a token', async (...[, , subject, extensions]) => {
    expect(await answerTo(await issuing.issue({ subject, extensions, bmp: true }))).toBe('ok');
  });

  test.each([`${AD}/CN=Users/CN=stranger`, `${AD}/CN=svc-risk/CN=stranger`, '/CN=svc-risk/CN=x'])(
    '%s is not taken for one of its other common names',
    async (subject) => expect(await answerTo(await issuing.issue({ subject }))).toBe('forbidden'),
  );
});

describe("an identity's issuer", () => {
  test.each(['by-name', 'by-root', 'by-hash'])('%s admits that CA alone', async (name) => {
    const subject = `/CN=${name}`;
    const namesake = await partner.intermediate(`${AD}/CN=Выпускающий УЦ`, true);
    // Without it, OpenSSL takes the namesake for our CA, and the handshake fails before any grant.
    const extensions = ['authorityKeyIdentifier=keyid'];
    const holders = await Promise.all(
      [issuing, partner, namesake].map((ca) => ca.issue({ subject, extensions })),
    );
    expect(await Promise.all(holders.map(answerTo))).toEqual(['ok', 'forbidden', 'forbidden']);
  });

  test('that is not in tls.clientCa is a mistake, which lists the CAs', async () => {
    const consumers = [grant('risk', { dns: 'risk.test', issuer: 'Bank Rot' })];
    const { code, stderr } = await command([
      'serve',
      '--config',
      site.configure({ tls, consumers }),
    ]);
    expect(stderr).toMatch(/consumers\[0\].identity.issuer.*names no CA.*CN=Bank Root,DC=bank/);
    expect(code).toBe(2);
  });

  test('holds in the signer', async () => {
    const config = parse(readFileSync(`${site.directory}/signer.yaml`, 'utf8'));
    config.tls.clientCa = 'cas.crt';
    config.clients[0].identity = { commonName: 'broker', issuer: 'Bank Root' };
    const args = [CLI, 'signer', '--config', site.write('issuer.yaml', stringify(config))];
    const [, url] = await start(scratch, process.execPath, args).printed(/"url":"([^"]+)"/);
    const statusUnder = async (ca: CompanyCertificate) => {
      const { cert, key } = await ca.issue({ subject: '/CN=broker' });
      const headers = { 'content-type': 'application/json' };
      const options = { method: 'POST', cert, key, ca: site.ca.cert, headers, agent: false };
      return new Promise((resolve, reject) =>
        request(`${url}/v1/sign`, options, (reply) => resolve(reply.resume().statusCode))
          .on('error', reject)
          .end(JSON.stringify({ key: 'desk-a', content: btoa('token') })),
      );
    };
    expect([await statusUnder(issuing), await statusUnder(partner)]).toEqual([200, 403]);
  });
});

test('a delta CRL adds to its base and lifts a hold, and is refused alone', async () => {
  const issue = () => issuing.issue({ subject: '/CN=svc-risk' });
  const holders = await Promise.all([issue(), issue(), issue()]);
  const [early, held, late] = holders;
  const revoked = 'certificate_revoked';
  const answersBecome = (...expected: string[]) =>
    waitFor(async () => expect(await Promise.all(holders.map(answerTo))).toEqual(expected));
  // prettier-ignore
  const [base, delta] = [
    await issuing.crl([[early.serial, 'keyCompromise'], [held.serial, 'hold']], { number: 5 }),
    await issuing.crl([[late.serial, 'superseded'], [held.serial, 'removeFromCRL']], { number: 6, base: 5 }),
  ];

  site.write('cas.crl', base);
  await answersBecome(revoked, revoked, 'ok');
  site.write('cas.crl', delta);
  await waitFor(() => broker.output().includes('has a delta CRL without its base CRL'));
  await answersBecome(revoked, revoked, 'ok');
  site.write('cas.crl', delta + base);
  await answersBecome(revoked, 'ok', revoked);
});

describe("a refused handshake's audit line has the address and the cause", () => {
  const issue = (request: object, ca = site.ca) => ca.issue({ commonName: 'c', ...request });
  const auditOf = (words: string) =>
    waitFor(() =>
      expect(broker.audit()).toContainEqual(
        expect.objectContaining({
          reason: 'tls_handshake',
          address: '127.0.0.1',
          detail: expect.stringContaining(words),
        }),
      ),
    );

  test.each<[string, () => Promise<Holder>]>([
    ['sent no certificate', () => Promise.resolve({})],
    ['has expired', () => issue({ notAfter: new Date('2021-01-01') })],
    ['is not valid yet', () => issue({ notBefore: new Date('2049-01-01') })],
    ['is not for TLS clients', () => issue({ usages: ['serverAuth'] })],
    [
      'is not from a CA in tls.clientCa',
      async () => issue({}, await CertificateAuthority.create('X')),
    ],
  ])('%s', async (words, holder) => {
    expect(await answerTo(await holder())).toBe('closed');
    await auditOf(words);
  });

  test('plain HTTP', async () => {
    await expect(fetch(broker.url.replace('https', 'http'))).rejects.toThrow();
    await auditOf('spoke plain HTTP');
  });
});
