import type { SecureContext } from 'node:tls';
import { Secret } from '#libs/config/secret.js';
import { HttpClient, type HttpReply } from '#libs/http-client/http-client.js';
import { TransportError } from '#libs/http-client/transport-error.js';
import { parseJsonObject } from '#libs/text/json.js';
import type { Connection } from '../connection-options.js';
import { ExitCode } from '../exit-code.js';
import { ApiFailure } from './api-failure.js';
import { secureContextOf, shakeHands } from './handshake.js';

const HANDSHAKE_MS = 5000;
const MAX_REPLY_BYTES = 64 * 1024 * 1024;

export interface Call<T> {
  method: 'GET' | 'PUT' | 'PATCH' | 'POST' | 'DELETE';
  path: string;
  query?: Record<string, string | undefined>;
  headers?: Record<string, string>;
  body?: object;
  /** Whether a reply's body is what the broker would send. */
  expect: (body: unknown) => body is T;
}

/**
 * Calls the first replica that answers. A read moves on after any outage. A change moves on only
 * from a failed handshake: once sent, it may have cost a login, whatever came back.
 */
export class BrokerCalls {
  private readonly http: HttpClient;
  private readonly secureContext: SecureContext;
  private urls: string[];

  constructor(
    connection: Connection,
    private readonly timeoutMs: number,
  ) {
    const { passphraseFile } = connection;
    const files = {
      ...connection,
      passphrase: passphraseFile ? Secret.fromFile(passphraseFile) : undefined,
    };
    this.secureContext = secureContextOf(files);
    this.http = new HttpClient(files);
    this.urls = connection.urls;
  }

  /** Rejects with an `ApiFailure`. */
  async send<T>(call: Call<T>): Promise<{ status: number; body: T }> {
    const failures: ApiFailure[] = [];
    for (const base of this.urls) {
      try {
        const reply = await this.sendTo(base, call);
        this.urls = [base, ...this.urls.filter((each) => each !== base)];
        return reply;
      } catch (error) {
        if (!(error instanceof ApiFailure)) throw error;
        const isReadOutage = call.method === 'GET' && error.exitCode === ExitCode.unavailable;
        if (error.code !== 'unreachable' && !isReadOutage) throw error;
        failures.push(error);
      }
    }
    throw (
      failures.find(({ code }) => code !== 'unreachable') ??
      new ApiFailure(ExitCode.unavailable, 'unreachable', failures.map((f) => f.detail).join(' '))
    );
  }

  close(): void {
    this.http.close();
  }

  private async sendTo<T>(base: string, call: Call<T>): Promise<{ status: number; body: T }> {
    const url = new URL(base + call.path);
    for (const [name, value] of Object.entries(call.query ?? {})) {
      if (value !== undefined) url.searchParams.set(name, value);
    }
    await shakeHands(url, this.secureContext, Math.min(HANDSHAKE_MS, this.timeoutMs)).catch(
      (error: unknown) => {
        throw noAnswer(url, causeOf(error), { maybeChanged: false });
      },
    );

    const maybeChanged = call.method !== 'GET';
    const reply = await this.request(url, call).catch((error: unknown) => {
      throw noAnswer(url, causeOf(error), { maybeChanged });
    });
    const { status } = reply;
    const body = status === 204 ? null : parseJsonObject(reply.body);
    if (status < 300 && call.expect(body)) return { status, body };
    const cause = `the reply (HTTP ${status}) is not the broker's; check --url and any proxy`;
    throw ApiFailure.from(reply) ?? noAnswer(url, cause, { maybeChanged });
  }

  private request(url: URL, { method, headers, body }: Call<unknown>): Promise<HttpReply> {
    return this.http.send({
      method,
      url,
      headers: { ...headers, ...(body && { 'content-type': 'application/json' }) },
      body: body && JSON.stringify(body),
      timeoutMs: this.timeoutMs,
      maxReplyBytes: MAX_REPLY_BYTES,
    });
  }
}

function causeOf(error: unknown): string {
  const { message } = TransportError.from(error);
  if (message.includes('add its CA')) return message.replace('add its CA', 'give its CA with --ca');
  // Under TLS 1.3, that is all that a client with an untrusted certificate sees.
  return /ECONNRESET|EPIPE/.test(message)
    ? `${message}, as a broker does if --cert is expired, not for client use or not from its client CA`
    : message;
}

function noAnswer({ host }: URL, cause: string, { maybeChanged = false }): ApiFailure {
  const detail = `The broker at ${host}: ${cause}.`;
  if (!maybeChanged) return new ApiFailure(ExitCode.unavailable, 'unreachable', detail);
  return new ApiFailure(
    ExitCode.unavailable,
    'outcome_unknown',
    `${detail} The change may have been made, so it was not sent again. Look with "accounts show".`,
  );
}
