import type { Agent } from 'node:https';
import supertest from 'supertest';
import { startReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { Contract } from './contract.js';
import { subscribe } from './subscriber.js';

type Method = 'get' | 'head' | 'post' | 'put' | 'patch' | 'delete' | 'options';
interface Variation {
  account?: string;
  query?: string;
  headers?: Record<string, string>;
  body?: object | string;
}

const TOKENS = '/v1/tokens/{account}';
const ACCOUNT = '/v1/accounts/{account}';
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const GRANT = { headers: FORM, body: { grant_type: 'client_credentials' } };
const REPORT = { body: { token_id: '0'.repeat(64) } };
const [STALE, ABSENT, NEW] = [{ account: 'stale' }, { account: 'absent' }, { account: 'new' }];

const scratch = new Scratch();
let site: Site;
let broker: Awaited<ReturnType<typeof startReplica>>;
let stranger: Agent;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'stale'], spares: ['new'] });
  site.sandbox.users.update(credentialsOf('stale').login, { password: 'changed' });
  broker = await startReplica(site);
  stranger = broker.as(await site.certify('stranger')).agent;
  await broker.reaches('healthy');
  await broker.reaches('blocked', 'stale');
});
afterAll(scratch.dispose);

/** Makes requests of a service, and holds each exchange against its document. */
const checker =
  (contract: Contract, url: string, agent: Agent) =>
  async (status: number, method: Method, path: string, variation: Variation = {}) => {
    const { account = 'desk-a', query = '', headers = {}, body } = variation;
    const target = path.replace('{account}', account).replace('{path}', 'trades/1') + query;
    const reply = await supertest(url)[method](target).agent(agent).set(headers).send(body);

    expect([method, target, reply.status]).toEqual([method, target, status]);
    contract.checkReply(method, path, reply);
    if (body && status < 300)
      contract.checkRequest(method, path, headers['content-type'] ?? 'application/json', body);
    return reply;
  };

async function checkRefusals(contract: Contract, url: string) {
  for (const operation of contract.operations()) {
    const [method, path] = operation.split(' ') as [Method, string];
    await checker(contract, url, stranger)(403, method, path);
  }
}

test("the broker's document has every route that OpenAPI can name, each with its own id", () => {
  const contract = new Contract('broker');
  const routes = broker.routes
    .filter(({ method }) => /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/.test(method))
    .map(({ method, url }) => `${method.toLowerCase()} ${url}`)
    .map((route) => route.replace(':account', '{account}').replace('*', '{path}'));
  const ids = JSON.stringify(contract.document).match(/"operationId":"\w+"/g);

  expect(contract.operations().sort()).toEqual(routes.sort());
  expect(new Set(ids).size).toBe(routes.length);
});

test("the broker's successes and errors match its document, for every operation", async () => {
  const contract = new Contract('broker');
  const check = checker(contract, broker.url, broker.admin.agent);
  await checkRefusals(contract, broker.url);

  for (const [method, path, usual] of [
    ['get', TOKENS, {}],
    ['post', TOKENS, GRANT],
    ['post', '/v1/oauth/{account}/token', GRANT],
    ['post', `${TOKENS}/rejections`, REPORT],
    ['get', `${TOKENS}/events`, {}],
  ] as const) {
    if (!path.endsWith('events')) await check(200, method, path, usual);
    await check(400, method, path, { ...usual, query: '?scope=other' });
    await check(400, method, path, { ...usual, account: '%E0' });
    await check(404, method, path, { ...usual, ...ABSENT });
    await check(431, method, path, { headers: { 'x-large': 'x'.repeat(17_000) } });
    await check(503, method, path, { ...usual, ...STALE });
  }
  await check(413, 'post', TOKENS, { body: 'x'.repeat(70_000) });
  await check(415, 'post', TOKENS, { body: 'x', headers: { 'content-type': 'form' } });
  for (const status of [200, 429]) {
    const body = { token_id: (await broker.token()).token_id };
    await check(status, 'post', `${TOKENS}/rejections`, { body });
  }

  await check(201, 'put', ACCOUNT, { ...NEW, body: credentialsOf('new') });
  await check(200, 'put', ACCOUNT, { ...NEW, body: credentialsOf('new') });
  await check(400, 'put', ACCOUNT, { ...NEW, body: { login: 1 } });
  await check(200, 'patch', ACCOUNT, { ...NEW, body: { scopes: 'spfi' } });
  await check(422, 'patch', ACCOUNT, { ...NEW, body: { client_secret: 'wrong' } });
  await check(404, 'patch', ACCOUNT, { ...ABSENT, body: { password: 'x' } });
  await check(200, 'put', `${ACCOUNT}/pause`, { ...NEW, body: { reason: 'A holiday' } });
  await check(400, 'put', `${ACCOUNT}/pause`, { ...NEW, body: { until: 'soon' } });
  await check(200, 'delete', `${ACCOUNT}/pause`, NEW);
  await check(404, 'delete', `${ACCOUNT}/pause`, ABSENT);
  await check(200, 'get', '/v1/accounts');
  await check(200, 'get', ACCOUNT, STALE);
  await check(404, 'get', ACCOUNT, ABSENT);
  await check(200, 'post', `${ACCOUNT}/renewal`);
  await check(422, 'post', `${ACCOUNT}/renewal`, STALE);
  site.sandbox.endpoints.token.fail({ kind: 'status', times: 1 });
  await check(503, 'post', `${ACCOUNT}/renewal`);

  const stream = await subscribe(broker.url, broker.admin.agent, 'new');
  await check(412, 'delete', ACCOUNT, { ...NEW, headers: { 'if-match': '"99"' } });
  await check(204, 'delete', ACCOUNT, NEW);
  await stream.endCode();
  const { statusCode, headers } = stream.reply as any;
  contract.checkReply('get', `${TOKENS}/events`, {
    status: statusCode,
    headers,
    text: stream.text(),
  });
  contract.checkValue({ $ref: 'Token' }, stream.events('token')[0]);
  contract.checkValue({ $ref: 'Problem' }, stream.events('end')[0]);

  for (const operation of contract.operations().filter((each) => each.includes('gateway'))) {
    const [method, path] = operation.split(' ') as [Method, string];
    await check(200, method, path);
    await check(404, method, path, ABSENT);
    await check(503, method, path, STALE);
    site.sandbox.endpoints.api.fail({ kind: 'down' });
    await check(502, method, path);
    site.sandbox.endpoints.api.fail({ kind: 'status', status: 404, body: 'no trade', times: 1 });
    await check(404, method, path);
  }

  expect(contract.unseen()).toEqual([]);
});

test("the signer's successes and errors match its document", async () => {
  const contract = new Contract('signer');
  const check = checker(contract, site.signer.url, broker.as(site.identities.broker).agent);
  const body = { key: 'desk-a', content: btoa('passport-token') };
  await checkRefusals(contract, site.signer.url);

  await check(200, 'post', '/v1/sign', { body });
  await check(400, 'post', '/v1/sign', { body: {} });
  await check(404, 'post', '/v1/sign', { body: { ...body, key: 'absent' } });
  await check(413, 'post', '/v1/sign', { body: 'x'.repeat(70_000) });
  await check(422, 'post', '/v1/sign', { body: { ...body, content: btoa('a contract') } });

  expect(contract.unseen()).toEqual([]);
});

test('a reply that departs from the document is caught', async () => {
  const { status, headers, text } = await broker.reader.get('/v1/tokens/desk-a');
  const judge = (change: object) => () =>
    new Contract('broker').checkReply('get', TOKENS, { status, headers, text, ...change });

  expect(judge({ status: 418 })).toThrow('does not list 418');
  expect(judge({ status: 404 })).toThrow('does not list application/json');
  expect(judge({ text: text.replace('token_id', 'id') })).toThrow("required property 'token_id'");
});
