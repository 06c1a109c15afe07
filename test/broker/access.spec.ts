import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { startReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { CONSUMERS, credentialsOf, startSite, type Site } from '../support/site.js';

const PERMISSIONS = ['read', 'call', 'inspect', 'operate', 'rotate'];
const PATH = '/v1/tokens/desk-a';

const scratch = new Scratch();
let site: Site;
let broker: Awaited<ReturnType<typeof startReplica>>;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'fx-1'] });
  const lacking = PERMISSIONS.map((permission) => ({
    name: `no-${permission}`,
    identity: { dns: `no-${permission}.test` },
    accounts: ['*'],
    can: PERMISSIONS.filter((each) => each !== permission),
  }));
  const fx = { name: 'fx', accounts: ['fx-*'], can: PERMISSIONS };
  const consumers = [
    ...CONSUMERS,
    ...lacking,
    { ...fx, identity: { uri: 'spiffe://example.org/fx' } },
    { ...fx, name: 'fx-by-name', identity: { commonName: 'Валютный стол' } },
  ];
  broker = await startReplica(site, { consumers });
});
afterAll(scratch.dispose);

const as = async (name: string, request = {}) => broker.as(await site.certify(name, request));

test("no certificate, another CA's and an expired one are refused in the handshake", async () => {
  const names = { commonName: 'reader', dns: ['reader.test'] };
  const past = { notBefore: new Date('2020-01-01'), notAfter: new Date('2021-01-01') };
  const foreign = await (await CertificateAuthority.create('Test CA')).issue(names);

  for (const identity of [{}, foreign, await site.ca.issue({ ...names, ...past })]) {
    await expect(broker.as(identity).get(PATH)).rejects.toMatchObject({
      code: expect.stringMatching(/^(ERR_SSL_|ECONNRESET|EPIPE)/),
    });
  }
  await broker
    .as(await site.ca.issue(names))
    .get(PATH)
    .expect(200);
});

test('every route declares a permission, and refuses whoever lacks it or the account', async () => {
  const stranger = await as('stranger');
  const fx = await as('fx', { uri: ['spiffe://example.org/fx'] });
  const declared = broker.routes.map(({ method, url, operation }) => [
    `${method} ${url}`,
    operation.permission,
  ]);
  expect(Object.fromEntries(declared)).toMatchObject({
    'GET /v1/tokens/:account': 'read',
    'POST /v1/tokens/:account/rejections': 'read',
    'GET /v1/accounts': 'inspect',
    'GET /v1/accounts/:account': 'inspect',
    'PUT /v1/accounts/:account': 'rotate',
    'PATCH /v1/accounts/:account': 'rotate',
    'DELETE /v1/accounts/:account': 'rotate',
    'POST /v1/accounts/:account/renewal': 'operate',
  });

  for (const { method, url, operation } of broker.routes) {
    expect(PERMISSIONS).toContain(operation.permission);
    const callers = [stranger, await as(`no-${operation.permission}`)];
    for (const caller of url.includes(':account') ? [...callers, fx] : callers) {
      const request = caller.get(url.replace(':account', 'desk-a').replace('*', 'trades'));
      request.method = method;
      expect([method, url, (await request).status]).toEqual([method, url, 403]);
    }
  }
  expect(site.sandbox.records.apiCalls).toEqual([]);
});

test('no grant is 403 whether or not the account exists; a granted absent one is 404', async () => {
  const fx = await as('Валютный стол', { dns: [] });
  const [present, absent] = [await fx.get(PATH), await fx.get('/v1/tokens/desk-z')];

  expect([present.status, present.type]).toEqual([403, 'application/problem+json']);
  expect(absent.body).toEqual(present.body);
  await fx.get('/v1/tokens/fx-1').expect(200);
  expect((await fx.get('/v1/tokens/fx-2').expect(404)).body.code).toBe('account_not_found');
  expect((await fx.get('/v1/accounts')).body.accounts).toMatchObject([{ id: 'fx-1' }]);
});

test.each([
  [{ commonName: 'reader.test', dns: [] }],
  [{ dns: ['reader.test.evil'] }],
  [{ dns: ['*.test'] }],
  [{ dns: [], uri: ['spiffe://example.org/x, DNS:reader.test'] }],
])('an identity matches exactly, so %j is nobody', async (names) => {
  await (await as('nearly', names)).get(PATH).expect(403);
});

const account = JSON.stringify(credentialsOf('desk-a'));
test.each([
  ['get', '/v1/tokens/Desk-A', '', 400, 'invalid_account_id'],
  ['get', '/v1/tokens/..%2Fdesk-a', '', 400, 'invalid_account_id'],
  ['get', `/v1/tokens/${'a'.repeat(5000)}`, '', 400, 'invalid_account_id'],
  ['get', '/v1/tokens/%ff', '', 400, 'invalid_url'],
  ['get', '/v1/tokens/constructor', '', 404, 'account_not_found'],
  ['get', `${PATH}?min_ttl=-1`, '', 400, 'invalid_parameter'],
  ['get', `${PATH}?min_ttl=soon`, '', 400, 'invalid_parameter'],
  ['get', `${PATH}?scope=a&scope=b`, '', 400, 'invalid_parameter'],
  ['get', `${PATH}?scope=__proto__`, '', 400, 'invalid_scope'],
  ['get', '/v2/tokens', '', 404, 'no_such_route'],
  ['post', `${PATH}/rejections`, '', 400, 'invalid_body'],
  ['post', `${PATH}/rejections`, '{"token_id":7}', 400, 'invalid_body'],
  ['post', '/v1/accounts/desk-z/renewal', '', 404, 'account_not_found'],
  ['put', '/v1/accounts/desk-a', '{"login":', 400, 'invalid_body'],
  ['put', '/v1/accounts/desk-a', '[]', 400, 'invalid_body'],
  ['put', '/v1/accounts/desk-a', '['.repeat(60_000), 400, 'invalid_body'],
  ['put', '/v1/accounts/desk-a', '{"__proto__":{"login":"x"}}', 400, 'invalid_account'],
  ['put', '/v1/accounts/desk-a?verify=perhaps', account, 400, 'invalid_parameter'],
  ['put', '/v1/accounts/Стол', account, 400, 'invalid_account_id'],
  ['patch', '/v1/accounts/desk-a', '{}', 400, 'invalid_account'],
  ['patch', '/v1/accounts/desk-a', '{"password":7123}', 400, 'invalid_account'],
  ['patch', '/v1/accounts/desk-a', '{"password":"a\\r\\nb"}', 400, 'invalid_account'],
  ['patch', '/v1/accounts/desk-z', '{"password":"x"}', 404, 'account_not_found'],
  ['delete', '/v1/accounts/desk-z', '', 404, 'account_not_found'],
] as const)('bad input %# is a problem document', async (method, path, body, status, code) => {
  const request = broker.admin[method](path.replace('Стол', encodeURI('Стол')));
  const reply = await (body === '' ? request : request.type('json').send(body));

  expect(reply.type).toBe('application/problem+json');
  expect(reply.body).toMatchObject({ status, code, detail: expect.stringMatching(/\.$|\?$/) });
  expect(reply.status).toBe(status);
});
