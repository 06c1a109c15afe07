import type { AuditFields } from '#libs/audit/audit-trail.js';
import type { Call } from './call.js';
import { hasOverrideHeader, hasOverrideParameter } from './overrides.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const MAX_AUDITED_LENGTH = 512;

/** Whether a call is recorded before it is sent, as well as after. */
export function canChangeSomething({ method, url, raw }: Call['request']): boolean {
  if (!SAFE_METHODS.includes(method) || hasOverrideHeader(raw.rawHeaders)) return true;
  const queryAt = url.indexOf('?');
  return queryAt >= 0 && hasOverrideParameter(url.slice(queryAt + 1));
}

/** What both audit lines of a call say. The query and the body are left out. */
export function auditFieldsOf({ request, requester }: Call): AuditFields {
  const { grant, caller } = requester.access;
  // Field by field, since V8 is slow to add to an object that was made by spreading.
  return {
    consumer: grant.name,
    serial: caller.serial,
    request_id: request.id,
    account: request.params.account.slice(0, MAX_AUDITED_LENGTH),
    method: request.method,
    path: request.url.slice(0, MAX_AUDITED_LENGTH).replace(/[?#][^]*/, ''),
  };
}
