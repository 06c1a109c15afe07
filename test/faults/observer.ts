import type { Sandbox } from '../../apps/sandbox/sandbox.js';
import { credentialsOf } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { violationsIn, type Excuse, type Read } from './checker.js';
import type { Member } from './member.js';

const WAIT_LIMIT_MS = 90_000;

export function eventually<T>(check: () => T | Promise<T>) {
  return waitFor(check, WAIT_LIMIT_MS) as Promise<Exclude<T, false>>;
}

/** Reads every account from every replica without pause, and keeps the history for the checker. */
export class Observer {
  readonly reads: Read[] = [];
  private readonly excuses = new Set<string>();
  private readonly lentLogins = new Set<string>();
  private sinceMs = 0;

  constructor(
    private readonly members: Member[],
    private readonly sandbox: Sandbox,
    private readonly accounts: string[],
  ) {
    for (const member of members)
      for (const account of accounts) void member.keepReading(account, this.reads);
  }

  /** For one account or all, until the history is closed. */
  excuse(excuse: Excuse, account?: string) {
    for (const each of account ? [account] : this.accounts) this.excuses.add(`${excuse} ${each}`);
  }

  /** Another user's tokens are right for an account, until the history is closed. */
  lend(account: string, login: string) {
    this.lentLogins.add(`${account} ${login}`);
  }

  /** Waits for a matching reply from each replica, to a read that is sent from now on. */
  sees(account: string, matches: (read: Read) => boolean, members = this.members) {
    const sinceMs = Date.now();
    return eventually(() =>
      members.map(({ name }) => {
        const own = this.reads.filter((read) => read.replica === name && read.account === account);
        const found = own.findLast((read) => read.sentAtMs > sinceMs && matches(read));
        if (!found) throw new Error(`No such reply. The last: ${JSON.stringify(own.at(-1))}`);
        return found;
      }),
    );
  }

  /** Waits until each replica serves a token that is issued from now on. */
  seesNewToken(account: string, members = this.members) {
    const isNew = this.newTokens();
    return this.sees(account, ({ body }) => isNew(body), members);
  }

  /** Waits until one matching token has been served by every replica, and returns its reply. */
  agreeOnToken(account: string, matches: (body: Read['body']) => boolean) {
    const sinceMs = Date.now();
    return eventually(() => {
      const recent = this.reads.filter(
        (read) => read.account === account && read.sentAtMs > sinceMs,
      );
      const good = recent.filter(({ status, body }) => status === 200 && matches(body));
      const isCommon = ({ body }: Read) =>
        this.members.every(({ name }) =>
          good.some((read) => read.replica === name && read.body.token_id === body.token_id),
        );
      const common = good.findLast(isCommon);
      if (!common) throw new Error(`No common token: ${JSON.stringify(recent.slice(-6))}`);
      return common.body;
    });
  }

  /** Waits until every replica has a dependency as up (1) or down (0). */
  async seesDependency(name: 'redis' | 'store', up: 0 | 1, members = this.members) {
    const series = new RegExp(`dependency_up\\{dependency="${name}".*\\} (\\d)`);
    for (const { replica } of members)
      await eventually(async () => expect(series.exec(await replica.metrics())?.[1]).toBe(`${up}`));
  }

  /** Waits until the fleet is whole and healthy again, and shares a new token for each account. */
  async recovery() {
    const isNew = this.newTokens();
    await this.seesDependency('redis', 1);
    await this.seesDependency('store', 1);
    await Promise.all(this.accounts.map((account) => this.agreeOnToken(account, isNew)));
    for (const { replica } of this.members)
      for (const account of this.accounts) await replica.reaches('healthy', account);
  }

  /** Returns what the checker finds, and starts a new history. */
  closeHistory() {
    const violations = violationsIn({
      reads: this.reads.splice(0),
      issued: this.sandbox.records.tokens,
      sinceMs: this.sinceMs,
      lockedUsers: this.sandbox.users.locked(),
      isOwner: (account, login) =>
        login === credentialsOf(account).login || this.lentLogins.has(`${account} ${login}`),
      isExcused: (excuse, account) => this.excuses.has(`${excuse} ${account}`),
    });
    this.excuses.clear();
    this.lentLogins.clear();
    this.sinceMs = Date.now();
    return violations;
  }

  private newTokens() {
    const { tokens } = this.sandbox.records;
    const before = tokens.length;
    return (body: Read['body']) =>
      tokens.slice(before).some(({ token }) => token === body.access_token);
  }
}
