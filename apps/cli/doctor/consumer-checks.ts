import type { AccountRecord } from '#libs/credentials/credential-store.js';
import type { Consumer } from '../../broker/index.js';
import { ok, warn, type Report } from './finding.js';

/** A slip in a grant shows only as a 403 that, by design, explains nothing. */
export function checkConsumers(
  consumers: Consumer[],
  stored: AccountRecord[],
  chosen: { id: string }[],
  report: Report,
): void {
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
