import type { AccountRecord } from '#libs/credentials/credential-store.js';
import { identityName } from '#libs/tls/identity.js';
import type { Consumer } from '../../broker/index.js';
import { ok, warn, type Report } from './finding.js';

/** Each setting that narrows a permission. */
const LIMITS = [
  ['calls', 'call'],
  ['signingKeys', 'rotate'],
] as const;

/** A slip in a grant shows only as a 403 that, by design, explains nothing. */
export function checkConsumers(
  consumers: Consumer[],
  stored: AccountRecord[],
  chosen: { id: string }[],
  report: Report,
): void {
  for (const consumer of consumers) checkLimits(consumer, consumers, stored, report);
  if (chosen.length === 0) return;
  const unread = chosen.filter(
    ({ id }) => !consumers.some((each) => each.may('read', id) || each.may('call', id)),
  );
  for (const { id } of unread) {
    const detail = "No consumer may read its token. Add it to a consumer's accounts.";
    report('consumers', warn('account_not_granted', detail), id);
  }
  if (unread.length === 0) report('consumers', ok('Each account has a consumer that may use it.'));

  const ids = new Set(stored.map(({ id }) => id));
  for (const { name, accounts } of consumers) {
    for (const id of accounts.filter((each) => !each.includes('*') && !ids.has(each))) {
      const detail = `"${name}" is granted "${id}", which is no account. Correct it, or create it.`;
      report('consumers', warn('grant_without_account', detail));
    }
  }
}

/** Warns of `calls` and `signingKeys` that limit less than they seem to. */
function checkLimits(
  consumer: Consumer,
  consumers: Consumer[],
  stored: AccountRecord[],
  report: Report,
): void {
  const { name, identity, accounts } = consumer;
  const say = (code: string, detail: string): void => report('consumers', warn(code, detail));
  // Grants add up over all the consumers of one identity.
  const holdersOf = (permission: string): Consumer[] =>
    consumers.filter(
      (each) =>
        identityName(each.identity) === identityName(identity) &&
        [...accounts, ...each.accounts, ...stored.map(({ id }) => id)].some(
          (id) => each.may(permission, id) && consumer.covers(id),
        ),
    );

  for (const reader of consumer.calls ? holdersOf('read') : []) {
    const through = reader === consumer ? '' : `, as "${reader.name}"`;
    const detail = `"${name}" has calls, and can also read tokens${through}. A token in hand escapes the rules: take read out of can.`;
    say('calls_with_read', detail);
  }
  for (const [limit, permission] of LIMITS.filter(([each]) => consumer[each])) {
    if (!consumer.may(permission)) {
      say('limit_without_effect', `"${name}" has ${limit}, but no ${permission} in can. Add it.`);
    }
    for (const other of holdersOf(permission).filter((each) => !each[limit])) {
      const detail = `"${name}" has ${limit}, but "${other.name}" gives its certificate ${permission} with no such limit. Limit both.`;
      say('limit_without_effect', detail);
    }
  }
}
