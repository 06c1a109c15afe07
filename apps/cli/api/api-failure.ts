import type { HttpReply } from '#libs/http-client/http-client.js';
import { parseJsonObject } from '#libs/text/json.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import { plain } from '../terminal/print.js';

const BY_STATUS: Record<number, ExitCode> = {
  400: ExitCode.usage,
  401: ExitCode.denied,
  403: ExitCode.denied,
  409: ExitCode.conflict,
  412: ExitCode.conflict,
  413: ExitCode.usage,
  422: ExitCode.refused,
  429: ExitCode.limited,
  503: ExitCode.unavailable,
};

/** Where the status would mislead a job: a read is 503 even if only a person can fix the cause. */
const BY_CODE = new Map<string, ExitCode>([
  ['account_not_found', ExitCode.notFound],
  ['no_such_route', ExitCode.usage],
  ['store_read_only', ExitCode.denied],
  ['account_damaged', ExitCode.refused],
  ['passport_rejected', ExitCode.refused],
  ['signer_rejected', ExitCode.refused],
  ['token_rejected', ExitCode.refused],
]);

/** The broker's advice speaks of the API. */
const ON_THE_COMMAND_LINE = new Map([
  ['login_budget_spent', ' Here, those are --no-verify and "accounts renew --force".'],
  ['no_such_route', ' Check that --url is the API port, with no path.'],
]);

/** A call that did not succeed. `code` is the broker's, or ours if the broker gave none. */
export class ApiFailure extends CommandFailure {
  constructor(
    exitCode: ExitCode,
    readonly code: string,
    readonly detail: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(exitCode, plain(`${detail} (${code})`));
  }

  /** Absent if the reply is no problem document, and so not the broker's. */
  static from({ status, headers, body }: HttpReply): ApiFailure | undefined {
    const { code, detail } = parseJsonObject(body) ?? {};
    if (typeof code !== 'string' || typeof detail !== 'string') return undefined;
    return new ApiFailure(
      BY_CODE.get(code) ?? BY_STATUS[status] ?? ExitCode.failed,
      code,
      detail + (ON_THE_COMMAND_LINE.get(code) ?? ''),
      Number(headers['retry-after']) || undefined,
    );
  }

  toJSON(): object {
    return { code: this.code, detail: this.detail, retry_after: this.retryAfterSeconds };
  }
}
