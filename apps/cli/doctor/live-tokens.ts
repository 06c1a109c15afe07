import type { AccountRecord } from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import { HttpClient } from '#libs/http-client/http-client.js';
import { loginKeyOf, type BrokerSettings, type Diagnostics } from '../../broker/index.js';

const METRICS_LIMITS = { timeoutMs: 5000, maxReplyBytes: 64 * 1024 * 1024 };
const TOKEN_SERIES = /^moex_broker_token_remaining_seconds\{.*?account="([^"]+)".*\} (\S+)$/gm;
const LOOPBACK_FOR: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Finds the tokens that brokers are serving, since MOEX may cancel one when it issues the next. */
export class LiveTokens {
  private servedHere?: Promise<Set<string>>;

  constructor(
    private readonly settings: BrokerSettings,
    private readonly records: AccountRecord[],
    private readonly core: Diagnostics,
  ) {}

  /** An account of the same user that has a live token. */
  async holderFor(user: Credentials): Promise<string | undefined> {
    const { loginId } = loginKeyOf(user);
    for (const { id, credentials } of this.records) {
      if (!credentials || loginKeyOf(credentials).loginId !== loginId) continue;
      if (await this.isServed(id, credentials.scopes)) return id;
    }
    return undefined;
  }

  private async isServed(id: string, scopes: string[]): Promise<boolean> {
    if (!this.settings.redis) return (await (this.servedHere ??= this.askOpsPort())).has(id);
    return this.core.sharedAccounts.mayHaveToken(id, scopes);
  }

  /** A lone broker keeps its tokens in memory, and only its metrics tell of them. */
  private async askOpsPort(): Promise<Set<string>> {
    const { port } = this.settings.ops;
    const host = LOOPBACK_FOR[this.settings.ops.host] ?? this.settings.ops.host;
    const url = `http://${host.includes(':') ? `[${host}]` : host}:${port}/metrics`;
    if (port === 0 || !URL.canParse(url)) return new Set();
    const http = new HttpClient();
    const reply = await http
      .send({ method: 'GET', url: new URL(url), ...METRICS_LIMITS })
      .catch(() => undefined);
    http.close();
    const series = [...(reply?.body.toString() ?? '').matchAll(TOKEN_SERIES)];
    return new Set(series.filter(([, , left]) => Number(left) > 0).map(([, id = '']) => id));
  }
}
