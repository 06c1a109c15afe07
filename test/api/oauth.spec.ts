import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { run } from '../support/child.js';
import { describeWith, program } from '../support/programs.js';
import { spawnReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { CONSUMERS, credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { GO_ENVIRONMENT } from './stock-clients/go.js';

const GRANT = 'grant_type=client_credentials';
const scratch = new Scratch();
let site: Site;
let broker: Replica;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'desk-stale'] });
  site.sandbox.users.update(credentialsOf('desk-stale').login, { password: 'changed' });
  const [reader, admin] = CONSUMERS;
  broker = await spawnReplica(site, { consumers: [{ ...reader, accounts: ['desk-*'] }, admin] });
  await broker.reaches('healthy');
  await broker.reaches('blocked', 'desk-stale');
});
afterAll(scratch.dispose);

const post = (path: string, form: string) =>
  broker.reader.post(`/v1/tokens/${path}`).type('form').send(form);

const CLIENTS = 'test/api/stock-clients';
const STANDARD = '/v1/oauth/ACCOUNT/token';
const EXTENDED = '/v1/tokens/ACCOUNT';

function testClient(routes: string[], commandLine: () => [string, ...string[]]) {
  const ask = async (route: string, account: string) => {
    const { cert, key, ca } = site.identities.reader.files;
    const url = broker.url + route.replace('ACCOUNT', account);
    const [command, ...args] = commandLine();
    const { stdout, stderr } = await run(command, [...args, url, cert, key, ca], { env: {} });
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  };

  test.each(routes)('gets a token that the API accepts from %s', async (route) => {
    expect(await site.apiStatus((await ask(route, 'desk-a')).access_token)).toBe(200);
  });

  test.each(routes)('understands a refusal from %s', async (route) => {
    expect(await ask(route, 'treasury')).toMatchObject({ error: 'unauthorized_client' });
  });
}

describe('unmodified openid-client', () => {
  testClient([STANDARD, EXTENDED], () => [process.execPath, `${CLIENTS}/openid-client.mjs`]);
});

describe('unmodified python3-requests-oauthlib', () => {
  testClient([STANDARD, EXTENDED], () => ['/usr/bin/python3', `${CLIENTS}/oauth_session.py`]);
});

describe('unmodified python3-authlib', () => {
  testClient([STANDARD], () => ['/usr/bin/python3', `${CLIENTS}/authlib_session.py`]);
});

describeWith('go')('unmodified golang-golang-x-oauth2-dev', () => {
  let binary: string;
  beforeAll(async () => {
    binary = join(scratch.directory(), 'client');
    const args = ['build', '-o', binary, `${CLIENTS}/client_credentials.go`];
    const built = await run(program('go'), args, { env: GO_ENVIRONMENT });
    expect(built).toMatchObject({ code: 0, stderr: '' });
  }, 180_000);

  testClient([STANDARD, EXTENDED], () => [binary]);
});

describe('the standard route', () => {
  const ask = (account: string) =>
    broker.reader.post(STANDARD.replace('ACCOUNT', account)).type('form').send(GRANT);

  test("gives RFC 6749's fields only, and audits the delivery", async () => {
    await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
    const { body, headers } = await ask('desk-a').expect(200);

    expect(body).toEqual({
      access_token: expect.any(String),
      token_type: 'bearer',
      expires_in: expect.any(Number),
      scope: 'spfi',
    });
    expect(headers).toMatchObject({ 'cache-control': 'no-store', pragma: 'no-cache' });
    const id = createHash('sha256').update(body.access_token).digest('hex');
    const line = expect.objectContaining({ event: 'token_delivered', token_id: id });
    await waitFor(() => expect(broker.audit()).toContainEqual(line));
  });

  test.each([
    ['treasury', 403, 'unauthorized_client', 'forbidden'],
    ['desk-stale', 503, 'temporarily_unavailable', 'passport_rejected'],
  ])("refuses %s with RFC 6749's fields only", async (account, status, error, code) => {
    const { body } = await ask(account).expect(status);

    expect(body).toEqual({ error, error_description: expect.stringContaining(`(${code})`) });
  });
});

test('the reply is the token of a read, and may not be cached', async () => {
  const { body, headers } = await post('desk-a', GRANT).expect(200);

  expect(body).toEqual({ ...(await broker.token()), expires_in: expect.any(Number) });
  expect(headers).toMatchObject({ 'cache-control': 'no-store', pragma: 'no-cache' });
});

test.each([`${GRANT}&scope=`, `\uFEFF${GRANT}&scope=spfi\r\n`, `${GRANT}&audience=a&audience=b`])(
  'accepts the form %j',
  (form) => post('desk-a', form).expect(200),
);

test('a client secret is ignored, and written nowhere', async () => {
  await post('desk-a', `${GRANT}&client_id=x&client_secret=dummy-secret`)
    .auth('x', 'dummy-secret')
    .expect(200);

  expect(broker.output()).not.toContain('dummy-secret');
});

test.each([
  ['desk-a', '', 400, 'invalid_request', 'invalid_body'],
  ['desk-a', '{"grant_type":"client_credentials"}', 400, 'invalid_request', 'invalid_body'],
  ['desk-a', `${GRANT}&${GRANT}`, 400, 'invalid_request', 'invalid_parameter'],
  ['desk-a', 'grant_type=password', 400, 'unsupported_grant_type', 'unsupported_grant_type'],
  ['desk-a', `${GRANT}&scope=other`, 400, 'invalid_scope', 'invalid_scope'],
  ['desk-a?scope=other', GRANT, 400, 'invalid_scope', 'invalid_scope'],
  ['desk-a', `${GRANT}&min_ttl=999999`, 400, 'invalid_request', 'min_ttl_too_long'],
  ['desk-%D1%8F', GRANT, 400, 'invalid_request', 'invalid_account_id'],
  ['treasury', GRANT, 403, 'unauthorized_client', 'forbidden'],
  ['desk-z', GRANT, 404, 'invalid_request', 'account_not_found'],
  ['desk-stale', GRANT, 503, 'temporarily_unavailable', 'passport_rejected'],
])('%s with %j is %i %s', async (path, form, status, error, code) => {
  const { body, headers } = await post(path, form).expect(status);

  const allowed = expect.stringMatching(/^[\x20\x21\x23-\x5b\x5d-\x7e]+$/);
  expect(body).toEqual({ error, code, error_description: allowed });
  expect(headers['content-type']).toBe('application/json');
  expect('retry-after' in headers).toBe(status === 503);
});

test("the server's own refusals are OAuth errors too", async () => {
  const { body } = await post('desk-a', 'x'.repeat(70_000)).expect(413);

  expect(body).toMatchObject({ error: 'invalid_request', code: 'body_too_large' });
});

test('a URL that reaches no route gets a problem document', async () => {
  const { body } = await post('%E0%A4', GRANT).expect(400);

  expect(body).toMatchObject({ status: 400, code: 'invalid_url' });
});
