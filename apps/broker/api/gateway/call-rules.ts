import { Problem } from '#libs/api-server/problem.js';
import { pathSegments } from '../../settings/path-segments.js';
import type { ConsumerAccess } from '../access/broker-api.js';
import type { AccountRequest } from '../access/route.js';
import {
  hasEncodedBody,
  hasOverrideField,
  hasOverrideHeader,
  hasOverrideParameter,
} from './overrides.js';
import { splitTarget } from './upstream-path.js';

/**
 * Holds a call to the `calls` of the consumers that the certificate matches. Grants add up, so the
 * answer is the first consumer that allows the call. Ask again with the body, once it is read.
 */
export function applyCallRules(
  access: ConsumerAccess,
  request: AccountRequest,
  body?: Buffer | string,
): ConsumerAccess | Problem {
  if (!access.grant.calls) return access;
  const { caller } = access;
  const grants = caller.grants.filter((each) => each.may('call', request.params.account));
  const unlimited = grants.find(({ calls }) => !calls);
  if (unlimited) return { caller, grant: unlimited };

  const { method, url, raw } = request;
  const target = splitTarget(url);
  const segments = target && pathSegments(target.path);
  if (!segments) {
    return forbidden(
      'Servers may read this path in different ways. Send plain names between single slashes, ' +
        'with no ";", no escaped "/", no symbol such as "|", and no dot at the end of a name.',
    );
  }
  const overrides =
    hasOverrideHeader(raw.rawHeaders) ||
    hasOverrideParameter(target.query) ||
    (method === 'POST' && body !== undefined && hasOverrideField(body));
  if (overrides) {
    return forbidden('A header, parameter or field overrides the method or the path. Remove it.');
  }
  if (method === 'POST' && hasEncodedBody(raw.headers))
    return forbidden('The rules cannot be checked for a compressed body. Send it as it is.');
  const grant = grants.find((each) => each.mayCall(method, segments));
  if (grant) return { caller, grant };
  return forbidden(`No rule in the calls of "${access.grant.name}" allows this. Ask an operator.`);
}

function forbidden(detail: string): Problem {
  return new Problem(403, 'call_forbidden', detail);
}
