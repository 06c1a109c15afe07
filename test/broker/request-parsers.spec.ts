import type { IncomingMessage } from 'node:http';
import fc from 'fast-check';
import { Problem } from '#libs/api-server/problem.js';
import { jsonBody } from '#libs/api-server/request-body.js';
import { requestIdOf } from '#libs/telemetry/request-id.js';
import { Consumer } from '../../apps/broker/settings/consumer.js';
import { flagParameter, secondsParameter } from '../../apps/broker/api/access/query.js';
import { parseTokenRequest } from '../../apps/broker/api/oauth/token-request.js';
import { checkConditions } from '../../apps/broker/api/accounts/conditions.js';
import {
  linkTo,
  parseSelection,
  WORST_FIRST,
} from '../../apps/broker/ops/status-page/selection.js';
import { parseSignRequest } from '../../apps/signer/sign-route.js';

const holds = <T>(values: fc.Arbitrary<T>, check: (value: T) => unknown) =>
  fc.assert(
    fc.property(values, (value) => check(value) !== false),
    { seed: 1, numRuns: 300 },
  );
const textOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces) });

/** What was read, or the status of the problem. Any other error fails the test. */
function outcome<T>(read: () => T) {
  try {
    return read();
  } catch (error) {
    if (error instanceof Problem) return error.status;
    throw error;
  }
}

test.each<[string, (body: Buffer) => object]>([
  ['a JSON body', jsonBody],
  ['a signing request', parseSignRequest],
  ['an OAuth form', (body) => parseTokenRequest(body, {})],
])('any bytes as %s are read or get 400', (_, parse) => {
  const fields = fc.record({ key: fc.jsonValue(), content: fc.jsonValue() });
  const form = textOf('&grant_type=client_credentials', '&min_ttl=', '&scope=', '1', '%', '%ff');
  const bodies = fc.oneof(
    fc.uint8Array(),
    fc.json(),
    fields.map((each) => JSON.stringify(each)),
    form,
  );
  holds(bodies, (body) => {
    const read = outcome(() => parse(Buffer.from(body)));
    return read === 400 || typeof read === 'object';
  });
});

test('a signing request gives back its key and the very bytes', () => {
  const content = fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes));
  const requests = fc.record({ key: fc.string({ minLength: 1 }), content });
  holds(fc.tuple(requests, fc.constantFrom('utf8', 'utf16le')), ([request, encoding]) => {
    const text = JSON.stringify({ ...request, content: request.content.toString('base64') });
    expect(parseSignRequest(Buffer.from(text, encoding))).toEqual(request);
  });
});

test('an OAuth form gives back its options, whatever else it holds', () => {
  holds(
    fc.tuple(fc.string({ minLength: 1 }), fc.nat(9999), fc.string()),
    ([scope, ttl, secret]) => {
      const fields = { client_secret: secret, grant_type: 'client_credentials', scope };
      const form = Buffer.from(new URLSearchParams(fields).toString());
      expect(parseTokenRequest(form, { min_ttl: `${ttl}` })).toEqual({
        scope,
        minTtlMs: ttl * 1000,
      });
    },
  );
});

test('a query parameter is the plain value that was written, or gets 400', () => {
  holds(fc.nat(999_999), (ms) => secondsParameter({ a: `${ms / 1000}` }, 'a') === ms / 1000);
  holds(textOf('1', '.', '-', 'e', ' ', 'true', 'Infinity'), (a) => {
    const seconds = outcome(() => secondsParameter({ a }, 'a'));
    expect(/^1+(\.1+)?$/.test(a) ? [Number(a), 400] : [400]).toContain(seconds);
    expect(outcome(() => flagParameter({ a }, 'a'))).toBe(a === 'true' || 400);
  });
});

test('If-Match passes just when it lists the stored version, in any spelling', () => {
  const spelling = fc.constantFrom('N', '"N"', ' W/"N" ');
  const tags = fc.array(fc.tuple(fc.nat(12), spelling), { minLength: 1, maxLength: 4 });
  holds(tags, (listed) => {
    const ifMatch = listed.map(([version, form]) => form.replace('N', `${version}`)).join();
    const refusal = outcome(() =>
      checkConditions({ ifMatch }, { id: 'a', version: 1, damage: '' }),
    );
    expect(refusal).toBe(listed.some(([version]) => version === 1) ? undefined : 412);
  });
});

test("a grant's wildcards match what a regular expression would", () => {
  const pairs = fc.tuple(textOf('a', 'b', '.', '*', '*'), textOf('a', 'b', '.'));
  const property = fc.property(pairs, ([pattern, id]) => {
    const expression = new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
    const consumer = Object.assign(new Consumer(), { accounts: [pattern] });
    return consumer.may('read', id) === expression.test(id);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

test('a request id is always fit for a header and a log', () => {
  holds(textOf('a', '-', '\r\n', '"', ' ', 'я', 'x'.repeat(100)), (given) => {
    const id = requestIdOf({ headers: { 'x-request-id': given } } as unknown as IncomingMessage);
    expect(id).toMatch(/^[\w-]{1,128}$/);
    expect(id === given).toBe(/^[ax-]{1,128}$/.test(given));
  });
});

test("the status page's links lead back to their selection", () => {
  const selections = fc.record({
    search: fc.string().map((text) => text.trim().toLowerCase()),
    state: fc.constantFrom(undefined, ...WORST_FIRST),
    page: fc.integer({ min: 1 }),
  });
  holds(selections, (selection) => {
    expect(parseSelection(new URLSearchParams(linkTo(selection)))).toEqual(selection);
  });
});
