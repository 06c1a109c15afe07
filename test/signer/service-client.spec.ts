import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { bindSettings } from '../../libs/config/bind-settings.js';
import { createSigner } from '../../libs/signing/create-signer.js';
import { SIGNER_VARIANTS, type SignerClientSettings } from '../../libs/signing/signer-settings.js';
import { advanceTimeouts, freezeTimeouts } from '../support/frozen-timeouts.js';
import { ManualClock } from '../support/manual-clock.js';
import { Scratch } from '../support/scratch.js';
import { failureOf, TOKEN, verdictOn } from './signatures.js';
import { signerRig } from './signer-rig.js';

const scratch = new Scratch();
let rig: Awaited<ReturnType<typeof signerRig>>;
beforeEach(async () => (rig = await signerRig(scratch)));
afterEach(scratch.dispose);

function client(url: string | string[], more = {}) {
  const clock = new ManualClock();
  const document = { url, tls: rig.brokerTls, ...more };
  const signer = createSigner(bindSettings<SignerClientSettings>(SIGNER_VARIANTS, document), clock);
  scratch.defer(() => signer.close());
  return {
    clock,
    sign: (key = 'desk-a', content = TOKEN) => signer.sign({ key, content, requestId: 'r-7' }),
    health: () => signer.health().map(({ up }) => up),
  };
}

type Answer = (reply: ServerResponse) => unknown;
const json =
  (status: number, body: unknown, headers = {}): Answer =>
  (reply) =>
    reply.writeHead(status, headers).end(JSON.stringify(body));
const signs = json(200, { signature: btoa('no CMS that we know') });

/** A firm's own signing service. */
async function service(answer: Answer) {
  const { cert, key } = await rig.ca.issue({ commonName: 'own', ip: ['127.0.0.1'] });
  const state = { answer, paths: [] as unknown[], url: '' };
  const server = createServer({ cert, key }, (request, reply) => {
    state.paths.push(request.url);
    state.answer(reply);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  scratch.defer(() => server.close().closeAllConnections());
  state.url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return state;
}

test('gets a signature from our service, and passes the request id to its audit line', async () => {
  const signer = await rig.start();
  expect(verdictOn(await client(signer.url).sign())).toBe('valid');
  expect(signer.audit).toMatchObject([{ request_id: 'r-7' }]);
});

test('names the cause of a refusal, and does not ask elsewhere', async () => {
  const spare = await service(signs);
  const { sign, health } = client([(await rig.start()).url, spare.url]);
  for (const [attempt, cause] of [
    [() => sign('treasury'), 'no grant for the key "treasury"'],
    [() => sign('desk-z'), 'has no key "desk-z"'],
    [() => sign('desk-a', Buffer.from('a b')), 'refused the content'],
  ] as const) {
    const message = expect.stringContaining(cause);
    await expect(attempt()).rejects.toMatchObject({ code: 'signer_rejected', message });
  }
  expect(spare.paths).toEqual([]);
  expect(health()).toEqual([true, true]);
});

test('tells a revoked certificate from a missing grant', async () => {
  const { sign } = client((await service(json(403, { code: 'certificate_revoked' }))).url);
  await expect(sign()).rejects.toThrow('Renew signer.tls.cert');
});

test.each(['/gost', '/gost/', '/gost/v1/sign'])('takes unparsed bytes from %s', async (path) => {
  const own = await service(signs);
  expect((await client(own.url + path).sign()).toString()).toBe('no CMS that we know');
  expect(own.paths).toEqual(['/gost/v1/sign']);
});

test.each([
  [200, { signature: '' }],
  [200, { signature: '<html>' }],
  [200, { signature: 7 }],
  [200, 'QUJD'],
  [404, {}],
])('calls %s %j malformed', async (status, body) => {
  const { sign } = client((await service(json(status, body))).url);
  await expect(sign()).rejects.toMatchObject({ code: 'signer_malformed' });
});

test('quotes the detail without the content, and honours Retry-After', async () => {
  const detail = `<script>\n${TOKEN.toString()} ${TOKEN.toString('base64')}`;
  const { sign } = client((await service(json(503, { detail }, { 'retry-after': 7 }))).url);
  expect(await failureOf(sign())).toMatchObject({
    code: 'signer_unavailable',
    retryAfterMs: 7000,
    message: 'The signer answered HTTP 503. It said: <script>\n[removed] [removed]',
  });
});

test.each<[string, Answer]>([
  ['fails', json(500, {})],
  ['answers garbage', (reply) => reply.end('<html>')],
  ['drops the connection', (reply) => reply.destroy()],
  ['hangs', () => advanceTimeouts(3000)],
])('passes over a URL that %s, until its second chance', async (_, answer) => {
  freezeTimeouts(scratch);
  const [first, second] = [await service(answer), await service(signs)];
  const { sign, health, clock } = client([first.url, second.url], { timeoutSeconds: 3 });
  for (let i = 0; i < 3; i++) await sign();
  expect([first.paths.length, second.paths.length]).toEqual([1, 3]);
  expect(health()).toEqual([false, true]);

  first.answer = signs;
  await clock.advance(5 * 60_000);
  await Promise.all([sign(), sign()]);
  expect([first.paths.length, second.paths.length]).toEqual([2, 4]);
  expect(health()).toEqual([true, true]);
});

test('still tries a URL that is down when the others fail, and reports them all', async () => {
  const [first, second] = [await service(json(500, {})), await service(json(504, {}))];
  const { sign } = client([first.url, second.url]);
  await expect(sign()).rejects.toThrow(/HTTP 500.*HTTP 504/);
  second.answer = signs;
  await expect(sign()).resolves.toBeInstanceOf(Buffer);
});

test("fails over for one key's trouble without calling the service down", async () => {
  const first = await service(json(502, { code: 'pin_refused' }));
  const { sign, health } = client([first.url, (await service(signs)).url]);
  await sign();
  expect(health()).toEqual([true, true]);
});

test('needs a URL, TLS and a client certificate', () => {
  expect(() => client([])).toThrow('url: is an empty list');
  expect(() => client('http://127.0.0.1')).toThrow('starts with https://');
  expect(() => client('https://127.0.0.1', { tls: {} })).toThrow('tls.cert: is required');
});
