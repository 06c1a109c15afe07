import fc from 'fast-check';
import { CREDENTIAL_FIELDS, InvalidCredentialsError, parseCredentials } from './credentials.js';

const valid = {
  login: 'l',
  password: ' п:007 ',
  client_id: 'c',
  client_secret: 's',
  signing_key: 'k',
};

it.each([
  [undefined, ['spfi']],
  [' a  b a ', ['a', 'b']],
  [
    ['a', 'b'],
    ['a', 'b'],
  ],
])('reads the scopes %j, and keeps the rest as typed', (scopes, expected) => {
  expect(parseCredentials({ ...valid, scopes })).toEqual({ ...valid, scopes: expected });
});

it.each([
  [{ password: 7123 }, '"password" must be text. Put it in quotes.'],
  [{ password: 'marker\n' }, '"password" has a line break'],
  [{ password: 'marker\uFFFD' }, '"password" is wrongly encoded'],
  [{ password: 'marker'.repeat(200) }, '"password" is over 1024'],
  [{ login: 'marker:b' }, '"login" cannot hold ":"'],
  [{ client_id: '' }, '"client_id" is required'],
  [{ scopes: [] }, '"scopes" must be 1 to 16'],
  [{ client_secrt: 'marker' }, 'Did you mean "client_secret"?'],
  [{ marker: 'marker' }, 'unknown field. Known here: login, password'],
])('names mistake %# without quoting the input', (change, words) => {
  expect(() => parseCredentials({ ...valid, ...change })).toThrow(words);
  expect(() => parseCredentials({ ...valid, ...change })).not.toThrow('marker');
});

it('either refuses an input, or gives an account that survives storage', () => {
  const inputs = fc
    .dictionary(
      fc.constantFrom(...CREDENTIAL_FIELDS),
      fc.oneof(fc.string({ unit: 'binary' }), fc.jsonValue()),
      { maxKeys: 2 },
    )
    .map((change) => ({ ...valid, ...change }));
  const survives = fc.property(fc.oneof(inputs, fc.jsonValue()), (input) => {
    let parsed;
    try {
      parsed = parseCredentials(input);
    } catch (error) {
      expect(error).toBeInstanceOf(InvalidCredentialsError);
      return;
    }
    const stored = Buffer.from(JSON.stringify({ ...parsed, scopes: parsed.scopes.join(' ') }));
    expect(parseCredentials(JSON.parse(stored.toString()))).toEqual(parsed);
  });
  fc.assert(survives, { seed: 1, numRuns: 500 });
});
