import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import fc from 'fast-check';
import { CallRule } from './call-rule.js';
import { pathSegments } from './path-segments.js';

function allows(rule: string, call: string) {
  const [method, path] = call.split(' ') as [string, string];
  const segments = pathSegments(path);
  return segments !== undefined && (CallRule.parse(rule) as CallRule).allows(method, segments);
}

test.each([
  ['GET /reports', ['GET /reports'], ['HEAD /reports', 'GET /reports/', 'GET /Reports', 'GET ']],
  ['GET /reports/', ['GET /reports/'], ['GET /reports', 'GET /reports/7']],
  ['GET /', ['GET /', 'GET '], ['GET /reports', 'GET //']],
  ['GET /*', ['GET /a', 'GET /a/b/'], ['POST /a', 'GET //a']],
  ['* /a/*', ['PUT /a/7', 'GET /a/7/b', 'GET /a/x%20y'], ['GET /a', 'GET /a/', 'GET /ab/7']],
  ['POST /a/*/b', ['POST /a/7/b'], ['POST /a/7/8/b', 'POST /a/b', 'POST /a/7/b/c']],
  ['GET /a/*.csv', ['GET /a/7.csv'], ['GET /a/7/8.csv', 'GET /a/7.csv/b', 'GET /a/7;.csv']],
  ['GET /я/*', ['GET /%D1%8F/7', 'GET /%d1%8f/%E2%84%961'], ['GET /я/7', 'GET /%FF/7']],
])('%s allows %j, and not %j', (rule, allowed, refused) => {
  expect([...allowed, ...refused].filter((call) => allows(rule, call))).toEqual(allowed);
});

test.each([
  ['/reports/*', /one method and one path/],
  ['GET reports', /one method and one path/],
  ['GET https://moex.example/spfi/reports', /one method and one path/],
  ['GET, HEAD /reports', /one method and one path/],
  ['get /reports', /in capitals/],
  ['GET /v1/gateway/desk-a/reports', /own prefix/],
  ['GET /reports?day=1', /query/],
  ['GET /reports/../trades', /no call could match/],
  ['GET /reports/**', /no call could match/],
  ['GET /reports/{id}', /no call could match/],
])('%j is not a rule', (rule, mistake) => {
  expect(CallRule.parse(rule)).toMatch(mistake);
});

/** What servers and proxies are known to do to a path. A chain of them may do several. */
const READINGS: ((path: string) => string)[] = [
  unescape,
  (path) => path.replace(/%u(\w{4})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
  (path) => path.replace(/%c0%ae/gi, '.').replace(/%c0%af/gi, '/'),
  (path) => path.normalize('NFKC'),
  (path) => path.replace(/[\\∕⁄]/g, '/'),
  (path) => path.replaceAll('+', ' '),
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => path.replace(/[?#;\0].*/s, ''),
  (path) => path.replace(/[\t\r\n]/g, ''),
  (path) => path.replace(/ *\/ *| +$/g, (found) => found.trim()),
  (path) => path.replace(/[. ]+(?=\/|$)/g, ''),
  (path) => path.replace(/\/+$/, ''),
  (path) => posix.normalize(path),
];

const ODD_PIECES = [
  ...'/ // . .. ; ;x \\ + % %2e %2E%2e %2f %252f %252e %5c %3b %3f %23 %00 %09 %20'.split(' '),
  ...'%c0%ae %c0%af %u002e %61 %ef%bc%8f %ef%bc%8e %e2%80%a5 %e2%88%95 %c2%bd %e2%92%88'.split(' '),
];

test.each([
  ['GET /reports/*', '/reports/', '', /^\/reports\/[^/]/],
  ['GET /reports/*/copies', '/reports/', '/copies', /^\/reports\/[^/]+\/copies$/],
  ['GET /reports/*.csv', '/reports/', '.csv', /^\/reports\/[^/]*\.csv$/],
])('what %s allows stays within it, however it is read', (rule, before, after, meant) => {
  const piece = fc.oneof(fc.constantFrom('a', '7', '%D1%8F'), fc.constantFrom(...ODD_PIECES));
  const readings = fc.array(fc.constantFrom(...READINGS), { maxLength: 12, size: 'max' });
  let allowed = 0;
  const property = fc.property(fc.array(piece, { maxLength: 4 }), readings, (pieces, chain) => {
    const path = before + pieces.join('') + after;
    if (!allows(rule, `GET ${path}`)) return true;
    allowed += 1;
    return meant.test(chain.reduce((read, next) => next(read), path));
  });

  fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(allowed).toBeGreaterThan(500);
});
