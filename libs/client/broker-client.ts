import { ApiConnection } from './api-connection.js';
import { authorizedFetch } from './authorized-fetch.js';
import { invalid, settingsOf, type Settings } from './settings.js';
import { TokenSource } from './token-source.js';
import type { CallOptions, ClientOptions, Token, TokenOptions } from './types.js';

/** One account's tokens. Make one and share it. At rest it holds no socket and no timer. */
export class BrokerClient {
  // Truly private, so that logging a client prints no token and no key.
  readonly #settings: Settings;
  readonly #tokens: TokenSource;
  readonly #api: ApiConnection;

  /** Throws a `UsageError` for a wrong option or an unreadable certificate. */
  constructor(options: ClientOptions) {
    this.#settings = settingsOf(options);
    this.#tokens = new TokenSource(this.#settings);
    this.#api = new ApiConnection(this.#settings);
  }

  /** A valid token, from memory whenever there is one. Call it for every request. */
  async getToken({ minTtlSeconds = 0, signal }: TokenOptions = {}): Promise<Token> {
    if (!Number.isFinite(minTtlSeconds) || minTtlSeconds < 0) {
      throw invalid('minTtlSeconds', 'a number of seconds, 0 or more');
    }
    return this.#tokens.get(Math.ceil(minTtlSeconds), signal);
  }

  /** Says that MOEX answered 401 to a token, and returns its replacement. */
  async reportRejected(token: Token, { signal }: CallOptions = {}): Promise<Token> {
    const { tokenId, scope } = Object(token) as Partial<Token>;
    if (typeof tokenId !== 'string') throw invalid('token', 'the object that getToken returned');
    return this.#tokens.replace({ tokenId, scope }, signal);
  }

  /**
   * The global `fetch` with the token added, for `apiUrl` alone. A path is taken under `apiUrl`.
   * A 401 is reported and retried once. It is bound, so it can be handed to a library.
   */
  readonly fetch = (input: string | URL | Request, init?: RequestInit): Promise<Response> =>
    authorizedFetch(this.#tokens, this.#api, this.#settings, input, init);
}
