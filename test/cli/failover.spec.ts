import type { RequestListener } from 'node:http';
import { createServer } from 'node:https';
import { createServer as createTcpServer, type AddressInfo, type Server } from 'node:net';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { startReplica, type Replica } from '../support/replica.js';
import { freePort, Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { command, environmentFor, loginsOf } from './command-line.js';

const scratch = new Scratch();
let site: Site;
let broker: Replica;
let dead: string;

beforeAll(async () => {
  site = await startSite(scratch);
  broker = await startReplica(site);
  await broker.reaches('healthy');
  dead = `https://127.0.0.1:${await freePort()}`;
});
afterAll(scratch.dispose);

async function urlOf(server: Server) {
  server.on('connection', (socket) => scratch.defer(() => socket.destroy()));
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  scratch.defer(() => server.close());
  return `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Something else that has the broker's certificate, such as a load balancer. */
function standIn(listener: RequestListener) {
  const { cert, key } = site.identities.broker;
  return urlOf(createServer({ cert, key }, listener));
}

const answering = (status: number, body: unknown) =>
  standIn((_, reply) => reply.writeHead(status).end(JSON.stringify(body)));

const via = (urls: string[], words: string, input?: string) =>
  command(words.split(' '), environmentFor(site, urls.join(',')), input);

const OUTAGES: [string, () => Promise<string>, code: string][] = [
  ['a dropped connection', () => standIn(({ socket }) => socket.destroy()), 'outcome_unknown'],
  ["a proxy's 502", () => answering(502, 'Bad Gateway'), 'outcome_unknown'],
  ["another service's 200", () => answering(200, { hello: 'world' }), 'outcome_unknown'],
  ['a 503', () => answering(503, { code: 'token_unavailable', detail: '' }), 'token_unavailable'],
];

test('a read moves past every kind of outage', async () => {
  const urls = [dead, ...(await Promise.all(OUTAGES.map(([, start]) => start()))), broker.url];
  const { stdout } = await via(urls, 'token desk-a');
  expect(stdout.trim()).toBe((await broker.token()).access_token);
});

test('a change moves past a replica that is down or frozen, and costs one login', async () => {
  const frozen = await urlOf(createTcpServer());
  const before = loginsOf(site, 'desk-a');
  const flags = [dead, frozen, broker.url].map((url) => `--url ${url}`).join(' ');
  expect((await via([], `accounts renew desk-a ${flags}`)).code).toBe(0);
  expect(loginsOf(site, 'desk-a')).toBe(before + 1);
});

test.each(OUTAGES)('a change is not sent again after %s', async (_, start, code) => {
  const before = loginsOf(site, 'desk-a');
  const urls = [await start(), broker.url];
  const result = await via(urls, 'accounts rotate desk-a --json', 'marker-wrong');
  expect([result.code, JSON.parse(result.stdout).error.code]).toEqual([3, code]);
  expect(loginsOf(site, 'desk-a')).toBe(before);
});

test('an import stops at an outage', async () => {
  const text = JSON.stringify({ one: credentialsOf('one'), two: credentialsOf('two') });
  const { code, stdout } = await via([dead], 'accounts import -', text);
  expect(code).toBe(3);
  expect(stdout).toMatch(/^one {2}failed: .*nothing listens.*\ntwo {2}skipped/);
});

test('a refusal that only a person can fix is exit 6, though its status is 503', async () => {
  const blocked = await answering(503, { code: 'passport_rejected', detail: 'Refused.' });
  expect((await via([blocked, broker.url], 'token desk-a')).code).toBe(6);
});

test('names the certificate that is not trusted, on either side', async () => {
  const other = await CertificateAuthority.create('Another CA');
  const { cert, key } = (await site.certify('stranger', {}, other)).files;
  const client = await via([broker.url], `token desk-a --cert ${cert} --key ${key}`);
  expect(client.stderr).toMatch(
    /--cert is expired, not for client use or not from|check the client certificate/,
  );
  const server = await via([broker.url], `token desk-a --ca ${site.write('o.crt', other.cert)}`);
  expect(server.stderr).toContain("the server's certificate is not trusted; give its CA with --ca");
});

test("the server's text stays text, in a table, an error and JSON", async () => {
  const text = 'a\x1b[2J\x9b\r\nb\u202e';
  const escaped = 'a\\u001b[2J\\u009b\\u000d\\u000ab\\u202e';
  const status = await answering(200, { ...(await broker.status()), signing_key: text });
  const problem = await answering(422, { code: 'signer_rejected', detail: text });

  expect((await via([status], 'accounts show desk-a')).stdout).toContain(escaped);
  expect((await via([problem], 'accounts renew desk-a')).stderr).toContain(escaped);
  const { stdout } = await via([status], 'accounts show desk-a --json');
  expect(stdout).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(stdout).signing_key).toBe(text);
});
