import { Readable } from 'node:stream';
import { BrokerClient, type BrokerError } from '../../libs/client/index.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { createPki, drop, hang, idOf, json, problem, startStandIn, token } from './stand-in.js';
import type { Answer, Pki } from './stand-in.js';

const scratch = new Scratch();
let pki: Pki;
beforeAll(async () => (pki = await createPki(scratch)));
afterAll(scratch.dispose);

const refusesFirstToken: Answer = (reply, { headers }) =>
  json(headers.authorization === 'Bearer one' ? 401 : 200, 'done')(reply);

async function setUp(apiAnswer: Answer, reportAnswer = token('two')) {
  const answer: Answer = (reply, { method }) =>
    (method === 'POST' ? reportAnswer : token('one'))(reply);
  const broker = await startStandIn(scratch, answer, pki);
  const api = await startStandIn(scratch, apiAnswer);
  const errors: BrokerError[] = [];
  const { fetch } = new BrokerClient({
    ...{ url: broker.url, account: 'desk-a', ...pki.consumer.files, failoverMs: 60_000 },
    apiUrl: `${api.url}/spfi`,
    onError: (error) => errors.push(error),
  });
  const reports = () =>
    broker.requests.flatMap(({ method, body }) => (method === 'POST' ? [String(body)] : []));
  return { fetch, api, reports, errors };
}

const form = () => {
  const data = new FormData();
  data.set('file', new Blob(['сделка']), 'trade.txt');
  return data;
};

it.each<[string, () => any, string]>([
  ['text', () => 'сделка', 'сделка'],
  ['bytes', () => Buffer.from('сделка'), 'сделка'],
  ['a Blob', () => new Blob(['сделка'], { type: 'text/xml' }), 'сделка'],
  ['URLSearchParams', () => new URLSearchParams({ a: 'b c' }), 'a=b+c'],
  ['FormData', form, 'сделка'],
  ['a web stream', () => new Blob(['сде', 'лка']).stream(), 'сделка'],
  ['a Node stream', () => Readable.from([Buffer.from('сде'), Buffer.from('лка')]), 'сделка'],
])('reports a 401 and sends the same request again, with %s', async (_, body, text) => {
  const { fetch, api, reports } = await setUp(refusesFirstToken);
  const reply = await fetch('/trades?a=1', { method: 'POST', body: body() });

  expect([reply.status, await reply.json()]).toEqual([200, 'done']);
  expect(reports()).toEqual([JSON.stringify({ token_id: idOf('one'), scope: 'spfi' })]);
  const [first, second] = api.requests;
  expect(api.requests).toHaveLength(2);
  expect(String(second!.body)).toContain(text);
  expect(second!.body.equals(first!.body)).toBe(true);
  expect(second!.url).toBe('/spfi/trades?a=1');
  expect({ ...second!.headers }).toEqual({ ...first!.headers, authorization: 'Bearer two' });
});

it("takes a Request, keeps its headers and replaces the caller's Authorization", async () => {
  const { fetch, api } = await setUp(refusesFirstToken);
  const headers = { authorization: 'Basic old', 'x-trade': '7' };
  await fetch(new Request(`${api.url}/spfi/trades`, { method: 'PUT', headers, body: 'trade' }));

  expect(api.requests[1]).toMatchObject({
    method: 'PUT',
    headers: { authorization: 'Bearer two', 'x-trade': '7' },
  });
  expect(String(api.requests[1]!.body)).toBe('trade');
});

it('returns a second 401', async () => {
  const { fetch, api, reports } = await setUp(json(401, 'no'));
  expect((await fetch('trades')).status).toBe(401);
  expect([api.requests.length, reports().length]).toEqual([2, 1]);
});

it('returns the 401, unread, when no replacement can be had', async () => {
  const noToken = problem(503, 'passport_rejected', 60);
  const { fetch, api, errors } = await setUp(json(401, 'no'), noToken);
  const reply = await fetch('trades');

  expect([reply.status, await reply.json(), api.requests.length]).toEqual([401, 'no', 1]);
  expect(errors).toMatchObject([{ code: 'passport_rejected' }]);
});

it.each([403, 408, 429, 500, 503])('does not retry a %d', async (status) => {
  const { fetch, api, reports } = await setUp(json(status, 'no', { 'retry-after': 1 }));
  expect((await fetch('trades', { method: 'POST', body: 'x' })).status).toBe(status);
  expect([api.requests.length, reports().length]).toEqual([1, 0]);
});

it('does not retry a dropped connection', async () => {
  const { fetch, api } = await setUp(drop);
  await expect(fetch('trades', { method: 'POST', body: 'x' })).rejects.toThrow('fetch failed');
  expect(api.requests).toHaveLength(1);
});

it('does not repeat a POST that was applied and then redirected to a 401', async () => {
  const { fetch, api } = await setUp((reply, { method }) =>
    (method === 'POST' ? json(303, '', { location: '/spfi/trades/7' }) : json(401, 'no'))(reply),
  );
  expect((await fetch('trades', { method: 'POST', body: 'x' })).status).toBe(401);
  expect(api.requests.map(({ method }) => method)).toEqual(['POST', 'GET']);
});

it('refuses another origin, however it is written', async () => {
  const { fetch } = await setUp(hang);
  const stranger = await startStandIn(scratch, json(200, 'thanks'));
  const { url } = stranger;
  const bare = url.replace('http:', '');
  for (const target of [url, url.toUpperCase(), bare, new URL(url), new Request(url)])
    await expect(fetch(target)).rejects.toMatchObject({ code: 'foreign_origin' });
  expect(stranger.requests).toEqual([]);
});

it.each([302, 307])('leaves the token behind on a %d to another origin', async (status) => {
  const stranger = await startStandIn(scratch, json(401, 'no'));
  const { fetch, reports } = await setUp(json(status, '', { location: stranger.url }));

  expect((await fetch('trades', { method: 'POST', body: 'x' })).status).toBe(401);
  expect(stranger.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  expect(reports()).toEqual([]);
});

it('needs apiUrl', async () => {
  const { url } = await startStandIn(scratch, token('one'), pki);
  const client = new BrokerClient({ url, account: 'desk-a', ...pki.consumer.files });
  await expect(client.fetch(url)).rejects.toThrow('"apiUrl" must be given');
});

it('can be aborted while it reads the body, calls the API or reports', async () => {
  const abortWhen = async (rig: any, reached: () => boolean, body: any = 'x') => {
    const control = new AbortController();
    const call = rig.fetch('trades', { method: 'POST', body, signal: control.signal });
    await waitFor(reached);
    control.abort(new Error('left'));
    await expect(call).rejects.toThrow('left');
  };
  const [calling, reporting] = [await setUp(hang), await setUp(json(401, 'no'), hang)];
  await abortWhen(calling, () => true, new ReadableStream());
  await abortWhen(calling, () => calling.api.requests.length === 1);
  await abortWhen(reporting, () => reporting.reports().length === 1);
});
