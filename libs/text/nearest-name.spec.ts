import { hintFor, nearestName } from './nearest-name.js';

const KNOWN = 'id ops port cert crl store tokenUrl client_secret timeoutSeconds'.split(' ');

test.each([
  ['prot', 'port'],
  ['PORT', 'port'],
  ['token_url', 'tokenUrl'],
  ['tokneUrl', 'tokenUrl'],
  ['crt', 'cert'],
  ['timeout', 'timeoutSeconds'],
  ['secret', 'client_secret'],
  ['clinet_secrt', 'client_secret'],
])('%s is taken for %s', (typed, meant) => expect(nearestName(typed, KNOWN)).toBe(meant));

test.each(['keys', 'ФИО', 'host', 'start', 'ip', 'x', '', '__', 'client_name'])(
  '%j is close to nothing',
  (typed) => {
    expect(nearestName(typed, KNOWN)).toBeUndefined();
    expect(hintFor(typed, KNOWN)).toBe(`Known here: ${KNOWN.join(', ')}.`);
  },
);
