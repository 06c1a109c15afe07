import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HttpClient } from '../../libs/http-client/http-client.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { ManualClock } from '../support/manual-clock.js';
import { Scratch } from '../support/scratch.js';
import { FakeKv } from './vault-kv.js';
import { FakeVault } from './vault.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const recorded: any[] = JSON.parse(
  readFileSync('test/fixtures/vault/recorded-replies.json', 'utf8'),
);
// The store calls none of these, so the fake has none.
const UNUSED = /^(health|transit|metadata$)/;
// Of a token or a mount, the fake tells only what the store reads.
const ABRIDGED = /login|-self|mount look-up/;

/** A reply without what differs from run to run. */
function steady(body: unknown) {
  return JSON.parse(JSON.stringify(body), (key, value) => {
    if (key === 'warnings') return value !== null;
    return /^(request_id|client_token|id|.*_time)$/.test(key) ? Boolean(value) : value;
  });
}

it('answers the recorded requests as the real Vault did', async () => {
  const ca = await CertificateAuthority.create('Vault CA');
  const pair = await ca.issue({ commonName: 'vault', ip: ['127.0.0.1'] });
  const home = scratch.directory();
  const files = { ca: join(home, 'ca'), cert: join(home, 'cert'), key: join(home, 'key') };
  writeFileSync(files.ca, ca.cert);
  writeFileSync(files.cert, pair.cert);
  writeFileSync(files.key, pair.key);
  const http = new HttpClient(files);
  scratch.defer(() => http.close());

  const clock = new ManualClock();
  const vault = await FakeVault.start(scratch, { clock, tls: { ...pair, ca: ca.cert } });
  vault.mounts.set('old', new FakeKv('1'));
  Object.assign(vault.auth, { ttlSeconds: 4, maxTtlSeconds: 7 });
  let token: string | undefined;
  const preparations: Record<string, () => unknown> = {
    'renew-self': () => clock.advance(2000),
    'renew-self, capped by max ttl': () => clock.advance(2000),
    'read with an expired token': () => clock.advance(3000),
    'read with no token': () => (token = undefined),
    'cert login': () => (vault.auth.ttlSeconds = 600),
    'list, empty': () => (vault.policy = 'path "*" { "read", "list", "update", "delete" }'),
    'list, with a sub-folder': () => vault.put('team/b', {}),
    'read while sealed': () => vault.seal(),
  };

  const cases = recorded.filter((each) => !UNUSED.test(each.case));
  for (const { case: name, request, status, body } of cases) {
    await preparations[name]?.();
    // Node's server does not parse the method LIST, so it goes in its other form.
    const isList = request.method === 'LIST';
    const reply = await http.send({
      method: isList ? 'GET' : request.method,
      url: new URL(vault.url + request.path + (isList ? '?list=true' : '')),
      headers: token ? { 'x-vault-token': token } : {},
      body:
        request.body &&
        JSON.stringify(request.body)
          .replace('ROLE-ID', vault.auth.roleId)
          .replace('SECRET-ID', vault.auth.secretId),
      timeoutMs: 30_000,
    });
    const answer = JSON.parse(reply.body.toString() || 'null');
    token = answer?.auth?.client_token ?? token;

    const real = { name, status, body: steady(body) };
    const fake = { name, status: reply.status, body: steady(answer) };
    if (ABRIDGED.test(name)) expect(real).toMatchObject(fake);
    else expect(fake).toEqual(real);
  }
  expect(cases).toHaveLength(31);
});
