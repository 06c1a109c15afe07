import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import fc from 'fast-check';
import { upstreamPath } from './upstream-path.js';

const API = new URL('https://api.test/spfi/');
const PREFIX = '/v1/gateway/desk-a';

test.each([
  '/..',
  '/../x',
  '/a/../b',
  '/%2e%2E/x',
  '/.%2e?q',
  '/..%2fx',
  '/..\\x',
  '/a%5c..%5cx',
  '/..;a=b/x',
  '/..%20/x',
  '/..%3fx',
  '/..%00/x',
  '/.%09./x',
  '/%252e%252e/x',
  '/%25%32%65%25%32%65/x',
  '/%2525252525252e/x',
  '/%25c0%25ae%25c0%25ae/x',
  '/%25u002e%25u002e/x',
  '/%EF%BC%8E%EF%BC%8E/x',
  '/\xef\xbc\x8e\xef\xbc\x8e/x',
  '/x#y',
])('refuses %j', (path) => {
  expect(() => upstreamPath(API, PREFIX + path)).toThrow('could lead out');
});

test('refuses a target that names a host', () => {
  const root = new URL('https://api.test');

  expect(() => upstreamPath(root, `${PREFIX}//other.test/x`)).toThrow('could lead out');
  expect(() => upstreamPath(root, `${PREFIX}/\\other.test/x`)).toThrow('could lead out');
  expect(() => upstreamPath(API, `https://other.test${PREFIX}/x`)).toThrow('could lead out');
  expect(upstreamPath(root, `${PREFIX}?a`)).toBe('/?a');
});

test('a prefix with escapes is cut off whole', () => {
  expect(upstreamPath(API, '/v1/%67ateway/desk%2Da/x?y')).toBe('/spfi/x?y');
});

test('an accepted path is unchanged, and stays inside however often it is decoded', () => {
  const pieces = fc.constantFrom(...'/ / . .. a \\ ; % 25 2e %2e %2f %5c %252e %09'.split(' '));
  let accepted = 0;
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 10 }), (parts) => {
      const path = `/${parts.join('')}`;
      let sent: string;
      try {
        sent = upstreamPath(API, PREFIX + path);
      } catch {
        return;
      }
      accepted += 1;
      expect(sent).toBe(`/spfi${path}`);
      for (const reading of [sent, unescape(sent), unescape(unescape(sent))]) {
        expect(new URL(reading, API).href.startsWith(API.href)).toBe(true);
        expect(posix.normalize(reading.replace(/;[^/]*/g, ''))).toMatch(/^\/spfi(\/|$)/);
      }
    }),
    { seed: 5, numRuns: 3000 },
  );
  expect(accepted).toBeGreaterThan(1000);
});
