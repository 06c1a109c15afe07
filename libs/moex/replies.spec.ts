import fc from 'fast-check';
import { readPassportReply } from './passport.js';
import { StepFailure, unexpectedStatus } from './step-failure.js';
import { readTokenReply } from './token-endpoint.js';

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
  outcome(() => readPassportReply(reply(status, { 'set-cookie': lines })));
const tokenOf = (body: string | Buffer) => outcome(() => readTokenReply(reply(200, {}, body), 60));

describe('the Passport cookie', () => {
  test.each([
    [[`${NAME}=a+b/c==%2F; Path=/; HttpOnly`], 'a+b/c==%2F'],
    [[`x${NAME}=1`, `${NAME}=2`, `${NAME}x=3`, `other=4; ${NAME}=5`], '2'],
    [[`${NAME}="quoted=="`], 'quoted=='],
    [[`${NAME}=v; expires=Mon, 21-Dec-26 12:00:00 GMT; Max-Age=0100`], 'v'],
    [[`${NAME}=; Max-Age=0`, `${NAME}=new`], 'new'],
    [[`${NAME}=new; Domain=moex.com`, `${NAME}=null; Max-Age=0`], 'new'],
    [[], 'passport_malformed'],
    [[`${NAME}=`], 'passport_malformed'],
    [[`${NAME}=""`], 'passport_malformed'],
    [[`${NAME}=deleted`], 'passport_malformed'],
    [[`${NAME}=x; max-age=-1; Path=/`], 'passport_malformed'],
    [[`${NAME}=x; Expires=Thu, 01-Jan-70 00:00:01 GMT`], 'passport_malformed'],
    [[`${NAME}=x; expires=Thu, 01 Jan 1970 00:00:00 GMT`], 'passport_malformed'],
  ])('%j gives %s', (lines, expected) => expect(cookieOf(lines)).toBe(expected));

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
