import fc from 'fast-check';
import { readAnswer, readPassportReply } from './passport.js';
import { StepFailure, unexpectedStatus } from './step-failure.js';
import { readTokenReply } from './token-endpoint.js';

const NOW = Date.UTC(2026, 5, 1);
const NAME = 'MicexPassportCert';
const reply = (status: number, headers = {}, body: string | Buffer = '') => ({
  status,
  headers,
  body: Buffer.from(body),
});
function outcome<T>(read: () => T) {
  try {
    return read();
  } catch (error) {
    if (error instanceof StepFailure) return error.code;
    throw error;
  }
}
const cookieOf = (lines: string[], status = 200) =>
  outcome(() => readPassportReply(reply(status, { 'set-cookie': lines }), NOW));
const tokenOf = (body: string | Buffer) => outcome(() => readTokenReply(reply(200, {}, body), 60));

describe('the Passport cookie', () => {
  test.each([
    [[`${NAME}=a+b/c==%2F; Path=/; HttpOnly`], 'a+b/c==%2F'],
    [[`x${NAME}=1`, `${NAME}=2`, `${NAME}x=3`, `other=4; ${NAME}=5`], '2'],
    [[`${NAME}="quoted=="`], 'quoted=='],
    [[`${NAME}=v; expires=Mon, 21-Dec-26 12:00:00 GMT; Max-Age=0100`], 'v'],
    [[`${NAME}=; Max-Age=0`, `${NAME}=new`], 'new'],
    [[`${NAME}=new; Domain=moex.com`, `${NAME}=null; Max-Age=0`], 'new'],
    [[], 'passport_rejected'],
    [[`${NAME}=`], 'passport_rejected'],
    [[`${NAME}=""`], 'passport_rejected'],
    [[`${NAME}=deleted`], 'passport_rejected'],
    [[`${NAME}=x; max-age=-1; Path=/`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Thu, 01-Jan-70 00:00:01 GMT`], 'passport_rejected'],
    [[`${NAME}=x; expires=Thu, 01 Jan 1970 00:00:00 GMT`], 'passport_rejected'],
    [[`${NAME}=x; expires=Sat, 01-Jan-00 00:00:00 GMT`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Sun, 31 May 2026 23:59:00 GMT`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Sunday, 31-May-26 23:59:00 GMT`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Thu Jan  1 00:00:00 1970`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Mon, 01 Jan 0001 00:00:00 GMT`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Wed, 31 Dec 1969 23:59:59 GMT`], 'passport_rejected'],
    [[`${NAME}=x; expires=-1`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Thu, 01 Jan 1970 03:00:00 MSK`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Sun, 31 May 2026 20:00:00 Europe/Moscow`], 'passport_rejected'],
    [[`${NAME}=x; Expires=\xd7\xf2, 01 \xff\xed\xe2 1970 03:00:00`], 'passport_rejected'],
    [[`${NAME}=x; Expires=Thu, 01 Jan 1970 00:00:00 GMT,sid=1`], 'passport_rejected'],
    [[`${NAME}=x; Max-Age=0,sid=1; Max-Age=60`], 'passport_rejected'],
    [[`${NAME}=v,w=1; Expires=Fri, 01 Jan 2100 03:00:00 MSK`], 'v,w=1'],
    [[`${NAME}=x; expires=0`], 'passport_rejected'],
    [[`${NAME}=x; Max-Age = 0; Expires=Fri, 01 Jan 2100 00:00:00 GMT`], 'passport_rejected'],
    [[`${NAME}=null`], 'passport_rejected'],
    [[`${NAME}=DELETED`], 'passport_rejected'],
    [[`${NAME}=x; Path=/`, `${NAME}=; Path=/`], 'passport_rejected'],
    [[`${NAME}=x; Domain=.moex.com`, `${NAME}=x; Max-Age=0; domain=MOEX.com`], 'passport_rejected'],
    [[`${NAME}=v; Max-Age=60; Expires=Thu, 01 Jan 1970 00:00:00 GMT`], 'v'],
    [[`${NAME}=v; expires=Fri, 31-Dec-60 23:59:59 GMT`], 'v'],
    [[`a=1; Expires=Thu, 01 Jan 1970 00:00:00 GMT, ${NAME}=v; Path=/, b=2; Max-Age=0`], 'v'],
  ])('%j gives %s', (lines, expected) => expect(cookieOf(lines)).toBe(expected));

  test("has its expiry read against the server's clock", () => {
    const headers = { 'set-cookie': [`${NAME}=v; Expires=Sun, 06 Nov 1994 09:00:00 GMT`] };
    const at = (date: string) =>
      outcome(() => readPassportReply(reply(200, { ...headers, date }), NOW));
    expect(at('Sun, 06 Nov 1994 08:00:00 GMT')).toBe('v');
    expect(at('Sun, 06 Nov 1994 09:00:00 GMT')).toBe('passport_rejected');
  });

  test('is taken from a redirect', () => expect(cookieOf([`${NAME}=v`], 302)).toBe('v'));

  test('comes back unchanged from among any other cookies', () => {
    const value = fc.stringMatching(/^[\w+/=%.~-]{8,300}$/);
    const others = fc.array(fc.string());
    fc.assert(
      fc.property(others, value, others, (before, token, after) => {
        expect(cookieOf([...before, `${NAME}=${token}; Path=/`, ...after])).toBe(token);
      }),
      { seed: 1 },
    );
  });
});

describe("Passport's answer", () => {
  test('is a refusal at every status but those of an outage', () => {
    for (let status = 100; status < 1000; status++) {
      const isOutage = status === 408 || status === 429 || (status >= 500 && status < 600);
      expect([status, cookieOf([], status)]).toEqual([
        status,
        isOutage ? 'passport_unavailable' : 'passport_rejected',
      ]);
    }
  });

  test('is compared without what changes from one request to the next', () => {
    const of = (status: number, headers = {}) =>
      readAnswer(reply(status, headers), NOW).fingerprint;
    expect(of(302, { location: '/login/a1f3?state=1' })).toBe(
      of(302, { location: '/login/77c0?state=2' }),
    );
    expect(of(302, { location: '/login' })).not.toBe(of(302, { location: '/blocked' }));
    expect(of(403, { 'content-type': 'text/html' })).not.toBe(of(403));
  });
});

describe('an OAuth error', () => {
  const failureOf = (status: number, error: unknown) => {
    const body = JSON.stringify({ error, error_description: 'marker' });
    try {
      return readTokenReply(reply(status, {}, body), 60);
    } catch (failure) {
      return `${(failure as StepFailure).code}: ${(failure as StepFailure).message}`;
    }
  };

  test.each([
    [401, 'invalid_client', /^token_rejected.*HTTP 401, invalid_client.*client_secret/],
    [400, 'invalid_scope', /^token_rejected.*invalid_scope.*scopes/],
    [200, 'invalid_grant', /^token_rejected.*HTTP 200, invalid_grant/],
    [422, 'unauthorized_client', /^token_rejected.*unauthorized_client/],
    [400, 'temporarily_unavailable', /^token_unavailable.*temporarily_unavailable/],
    [500, 'server_error', /^token_unavailable.*HTTP 500, server_error/],
    [400, 'marker_secret', /^token_rejected.*\(HTTP 400\)/],
    [400, 'invalid_client marker', /^token_rejected.*\(HTTP 400\)/],
    [400, ['invalid_client'], /^token_rejected.*\(HTTP 400\)/],
  ])('HTTP %d with %j is %s, with no free text', (status, error, expected) => {
    expect(failureOf(status, error)).toMatch(expected);
    expect(failureOf(status, error)).not.toContain('marker');
  });
});

describe('the token reply', () => {
  const withFields = (fields: object) => JSON.stringify({ access_token: 't', ...fields });

  test.each([
    [3600, 3600],
    ['3600', 3600],
    [' 90.5 ', 90.5],
    [undefined, 60],
    [null, 60],
    [30 * 86_400, 30 * 86_400],
    [1e300, 366 * 86_400],
  ])('expires_in %j is %d seconds', (expires_in, seconds) => {
    expect(tokenOf(withFields({ expires_in, token_type: 'Bearer' }))).toEqual({
      accessToken: 't',
      lifetimeMs: seconds * 1000,
      isLifetimeAssumed: expires_in ? undefined : true,
    });
  });

  test.each([
    ...[0, '0', -5, '', 'soon', '1e3', true, [60]].map((expires_in) => ({ expires_in })),
    ...[undefined, '', 7, 'a b', 'a\r\nb: c', 'ё'].map((access_token) => ({ access_token })),
    { token_type: 'mac' },
  ])('%j is malformed', (fields) => expect(tokenOf(withFields(fields))).toBe('token_malformed'));

  test('may start with a byte-order mark', () => {
    expect(tokenOf(`\uFEFF${withFields({})}`)).toMatchObject({ accessToken: 't' });
  });

  test('is a token fit for a header with a finite life, or malformed', () => {
    const fields = fc.record({
      access_token: fc.oneof(fc.string(), fc.jsonValue()),
      expires_in: fc.oneof(fc.double(), fc.nat().map(String), fc.jsonValue()),
    });
    const bodies = fc.oneof(fields.map(withFields), fc.json(), fc.uint8Array());
    fc.assert(
      fc.property(bodies, (body) => {
        const token = tokenOf(Buffer.from(body));
        if (typeof token === 'string') return token === 'token_malformed';
        const { accessToken, lifetimeMs } = token;
        return /^[!-~]+$/.test(accessToken) && lifetimeMs >= 1000 && lifetimeMs < Infinity;
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe('Retry-After', () => {
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  const waitOf = (value?: string) =>
    unexpectedStatus('token', reply(503, { 'retry-after': value, date })).retryAfterMs;

  test.each([
    ['120', 120_000],
    ['1.5', 1500],
    ['Sun, 06 Nov 1994 08:50:07 GMT', 30_000],
    ['Sunday, 06-Nov-94 08:50:07 GMT', 30_000],
    ['99999999999', 86_400_000],
    ['Sun, 06 Nov 1994 08:00:00 GMT', undefined],
    ['0', undefined],
    ['-5', undefined],
    ['in 5', undefined],
    [undefined, undefined],
  ])('%s is %s ms', (value, expected) => expect(waitOf(value)).toBe(expected));

  test('is absent, or positive and at most a day', () => {
    fc.assert(
      fc.property(fc.oneof(fc.string(), fc.bigInt().map(String)), (value) => {
        const waitMs = waitOf(value) ?? 1;
        return waitMs > 0 && waitMs <= 86_400_000;
      }),
      { seed: 1 },
    );
  });
});
