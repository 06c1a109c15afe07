import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { advanceTimeouts, freezeTimeouts } from '../../test/support/frozen-timeouts.js';
import { drip, onLoopback } from '../../test/support/loopback.js';
import { ManualClock } from '../../test/support/manual-clock.js';
import { freePort, Scratch } from '../../test/support/scratch.js';
import { waitFor } from '../../test/support/wait-for.js';
import { bindSettings } from '../config/bind-settings.js';
import type { Credentials } from '../credentials/credentials.js';
import { MoexClient } from './moex-client.js';
import { MoexSettings } from './moex-settings.js';

type Answer = (reply: ServerResponse, echo: string) => unknown;

const COOKIE = 'marker+a/b=c%2F==';
const credentials: Credentials = {
  login: 'иванов@example.org',
  password: 'marker:пароль: +%',
  client_id: 'client',
  client_secret: 'marker&secret=+ё',
  signing_key: 'desk-a',
  scopes: ['spfi'],
};
const scratch = new Scratch();
afterEach(scratch.dispose);

const status =
  (code: number, headers = {}, body?: string): Answer =>
  (reply, echo) =>
    reply.writeHead(code, encodeURIComponent(echo), headers).end(body ?? echo);
const raw =
  (start: string, next: (socket: Socket) => unknown = (socket) => socket.end()): Answer =>
  ({ socket }, echo) => {
    socket!.write(start.replace('ECHO', encodeURIComponent(echo)));
    next(socket!);
  };
const loggedIn = status(200, { 'set-cookie': ['a=b', `MicexPassportCert=${COOKIE}; Path=/`] });
const issued = status(200, {}, '{"access_token":"t","token_type":"bearer","expires_in":3600}');

async function rig({ passport = loggedIn, token = issued }, settings = {}) {
  const seen: { request: IncomingMessage; body: string }[] = [];
  const server = createServer((request, reply) => {
    void text(request).then((body) => {
      seen.push({ request, body });
      const echo = `${request.headers.authorization} ${body} ${credentials.password}`;
      (request.url === '/passport' ? passport : token)(reply, echo);
    });
  });
  const origin = `http://${await onLoopback(scratch, server)}`;
  const urls = { passportUrl: `${origin}/passport`, tokenUrl: `${origin}/token` };
  const sign = ({ content }: { content: Buffer }) =>
    Promise.resolve(Buffer.concat([Buffer.from([0xfb, 0xff]), content]));
  const clock = new ManualClock();
  const client = new MoexClient(
    bindSettings(MoexSettings, { ...urls, ...settings }),
    { sign },
    clock,
  );
  scratch.defer(() => client.http.close());
  const obtain = async () => {
    const passportToken = await client.logIn(credentials);
    const proof = { passportToken, signature: await client.sign(credentials, passportToken, 'r') };
    return { ...(await client.requestToken(credentials, 'spfi', proof)), ...proof };
  };
  const failure = async () => {
    const error = await obtain().catch((thrown: unknown) => thrown as any);
    expect(inspect(error, { depth: 9, showHidden: true })).not.toMatch(/marker|Basic/);
    return error;
  };
  return { seen, clock, obtain, failure };
}

test('sends the password as UTF-8, signs the very bytes of the cookie, and posts every field', async () => {
  const { seen, obtain } = await rig({}, { algorithm: 'RSA', extraFields: { realm: '007' } });

  expect(await obtain()).toMatchObject({ accessToken: 't', lifetimeMs: 3_600_000 });
  const [login, exchange] = seen.map(({ request }) => request.headers);
  expect(Buffer.from(login!.authorization!.slice(6), 'base64').toString()).toBe(
    'иванов@example.org:marker:пароль: +%',
  );
  expect(login!['user-agent']).toBe('moex-token-broker');
  expect([exchange!.authorization, exchange!.cookie]).toEqual([undefined, undefined]);
  expect(Object.fromEntries(new URLSearchParams(seen[1]!.body))).toEqual({
    grant_type: 'passport',
    scope: 'spfi',
    client_id: 'client',
    client_secret: credentials.client_secret,
    certificate: COOKIE,
    algorithm: 'RSA',
    signature: Buffer.from(`\xfb\xff${COOKIE}`, 'latin1').toString('base64'),
    realm: '007',
  });
});

test("counts a token's life from when its request left", async () => {
  const slowly = (answer: Answer): Answer => {
    return (reply, echo) => clock.advance(1000).then(() => answer(reply, echo));
  };
  const { clock, obtain } = await rig({ passport: slowly(loggedIn), token: slowly(issued) });
  expect((await obtain()).requestedAtMs).toBe(1000);
});

describe.each(['passport', 'token'])('the %s step', (step) => {
  const LONG = 'content-length: 9999999\r\n\r\n';
  const hang = () => undefined;
  // Whatever Passport answers, short of a login or an outage, may have counted as a wrong password.
  const odd = (ending: string, message: RegExp): [string, RegExp] =>
    step === 'passport' ? ['rejected', /counts as a refused password/] : [ending, message];
  const unfinished = step === 'passport' ? 'rejected' : 'unavailable';

  test.each<[string, Answer, string, RegExp]>([
    ['401', status(401), 'rejected', /refused/],
    ['403 with a cookie', status(403, { 'set-cookie': 'MicexPassportCert=x' }), 'rejected', /403/],
    ['404', status(404), ...odd('malformed', /Check its URL/)],
    ['408', status(408), 'unavailable', /408/],
    ['429', status(429), 'unavailable', /429/],
    ['500', status(500), 'unavailable', /500/],
    ['an empty 200', status(200, {}, ''), ...odd('malformed', /Check moex\./)],
    ['HTML', status(200, {}, '<html>marker</html>'), ...odd('malformed', /Check moex\./)],
    ['an echo', status(200), ...odd('malformed', /Check moex\./)],
    ['a large body', status(200, {}, 'x'.repeat(300_000)), ...odd('malformed', /larger than/)],
    [
      'large headers',
      status(200, { a: 'x'.repeat(99_000) }),
      ...odd('malformed', /headers are too/),
    ],
    ['no HTTP', raw('ECHO\r\n'), ...odd('malformed', /not HTTP/)],
    ['a reset', raw('', (socket) => socket.resetAndDestroy()), 'unavailable', /closed/],
    ['a cut body', raw(`HTTP/1.1 200 OK\r\n${LONG}ECHO`), ...odd('unavailable', /closed/)],
    [
      'a switch of protocols',
      raw('HTTP/1.1 101 Go\r\nconnection: upgrade\r\nupgrade: h2c\r\n\r\n', hang),
      ...odd('malformed', /101/),
    ],
    // Passport has counted the wrong password by now, whatever follows the status line.
    ['401 with a large body', status(401, {}, 'x'.repeat(300_000)), 'rejected', /401/],
    ['401 with a cut body', raw(`HTTP/1.1 401 No\r\n${LONG}`), 'rejected', /401/],
    ['401 with large headers', status(401, { a: 'x'.repeat(99_000) }), 'rejected', /401/],
    ['401 with a broken header', raw('HTTP/1.1 401 No\r\na b\r\n\r\n'), 'rejected', /401/],
  ])('classifies %s, asks once, and quotes no secret', async (_, answer, ending, message) => {
    const { seen, failure } = await rig({ [step]: answer });
    const error = await failure();
    expect([error.code, error.message]).toEqual([
      `${step}_${ending}`,
      expect.stringMatching(message),
    ]);
    expect(seen.filter(({ request }) => request.url === `/${step}`)).toHaveLength(1);
  });

  test.each<[string, Answer, string]>([
    ['silence', hang, 'unavailable'],
    ['dripping headers', raw('HTTP/1.1 200 OK\r\na: ', drip), unfinished],
    ['a dripping body', raw(`HTTP/1.1 200 OK\r\n${LONG}`, drip), unfinished],
    ['a 401 with a dripping body', raw(`HTTP/1.1 401 No\r\n${LONG}`, drip), 'rejected'],
  ])('ends %s at the deadline, and hangs up', async (_, answer, ending) => {
    freezeTimeouts(scratch);
    let socket: Socket | undefined;
    const watched: Answer = (reply, echo) => {
      socket = reply.socket!;
      answer(reply, echo);
    };
    const failure = (await rig({ [step]: watched }, { timeoutSeconds: 7 })).failure();
    await waitFor(() => socket !== undefined);

    // What arrives at the last moment must not put the deadline off.
    await advanceTimeouts(6999);
    const written = socket!.bytesWritten;
    if (answer !== hang) await waitFor(() => socket!.bytesWritten > written + 1);
    expect(socket!.destroyed).toBe(false);
    await advanceTimeouts(1);
    expect((await failure).code).toBe(`${step}_${ending}`);
    await waitFor(() => socket!.destroyed);
  });

  test('reports a closed port', async () => {
    const url = `http://127.0.0.1:${await freePort()}/`;
    const error = await (await rig({}, { [`${step}Url`]: url })).failure();
    expect([error.code, error.message]).toEqual([
      `${step}_unavailable`,
      expect.stringContaining('nothing listens'),
    ]);
  });

  test.each([301, 302, 307, 308])('does not follow a %d', async (code) => {
    const visit = jest.fn();
    const elsewhere = await onLoopback(scratch, createServer().on('connection', visit));
    const { failure } = await rig({ [step]: status(code, { location: `http://${elsewhere}/` }) });
    expect((await failure()).code).toBe(
      step === 'passport' ? 'passport_rejected' : 'token_malformed',
    );
    expect(visit).not.toHaveBeenCalled();
  });

  test('keeps Retry-After, even from a reply that is too large', async () => {
    const busy = status(503, { 'retry-after': '7' }, 'x'.repeat(300_000));
    expect(await (await rig({ [step]: busy })).failure()).toMatchObject({ retryAfterMs: 7000 });
  });
});

test.each<[object, string]>([
  [{ passportUrl: undefined }, 'passportUrl: is required'],
  [{ tokenUrl: undefined }, 'tokenUrl: is required'],
  [{ tokenUrl: 'http://moex.example/' }, 'tokenUrl: would carry secrets in the clear'],
  [{ tokenUrl: 'http://127.0.0.1.example/' }, 'tokenUrl: would carry secrets in the clear'],
  [{ passportUrl: 'https://u:marker@moex.example/' }, 'passportUrl: has credentials'],
  [{ extraFields: { scope: 'x' } }, 'extraFields.scope: is a field that the broker fills in'],
  [{ proxy: 'proxy.example:3128' }, 'proxy: must be a URL'],
  [{ proxy: 'http://u:marker%@proxy.example' }, 'proxy: must be a URL'],
  [{ proxy: 'http://u:12#marker@proxy.example' }, 'proxy: must be a URL'],
])('refuses the settings %j', (change, mistake) => {
  const urls = { passportUrl: 'https://moex.example/', tokenUrl: 'https://moex.example/' };
  const bind = () => bindSettings(MoexSettings, { ...urls, ...change });
  expect(bind).toThrow(mistake);
  expect(bind).not.toThrow('marker');
});
