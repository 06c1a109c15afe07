import { STATUS_CODES } from 'node:http';
import { codeOf } from '../text/user-error.js';

export const PROBLEM_TYPE = 'application/problem+json';

/** An RFC 9457 error reply. `code` is stable, and `detail` says what to do. */
export class Problem extends Error {
  override readonly name = 'Problem';

  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    readonly retryAfterMs?: number,
  ) {
    super(detail);
  }

  toJSON(): object {
    const { status, code, message: detail } = this;
    return { type: 'about:blank', title: STATUS_CODES[status], status, code, detail };
  }
}

// Our own words: the framework's messages quote the request.
const FRAMEWORK_PROBLEMS: Record<string, [status: number, code: string, detail: string]> = {
  FST_ERR_CTP_BODY_TOO_LARGE: [
    413,
    'body_too_large',
    "The body is over this route's limit. Send less.",
  ],
  FST_ERR_CTP_INVALID_MEDIA_TYPE: [
    415,
    'invalid_content_type',
    'Send a valid Content-Type header.',
  ],
  FST_ERR_BAD_URL: [
    400,
    'invalid_url',
    'The path has a broken percent escape. Encode "%" as "%25".',
  ],
  HPE_HEADER_OVERFLOW: [
    431,
    'headers_too_large',
    'The URL and headers are over the limit. Send less.',
  ],
  ERR_HTTP_REQUEST_TIMEOUT: [
    408,
    'request_timeout',
    'The request arrived too slowly. Send it again.',
  ],
};

const UNREADABLE = 'The request is not valid HTTP, or its body was cut short. Send it again.';

/** The problem that an error stands for. Absent for a fault of our own. */
export function problemFor(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  const code = codeOf(error) ?? '';
  const known = FRAMEWORK_PROBLEMS[code];
  if (known) return new Problem(...known);
  const { statusCode = 500 } = Object(error) as { statusCode?: number };
  if (code.startsWith('HPE_')) return new Problem(400, 'invalid_request', UNREADABLE);
  return statusCode < 500 ? new Problem(statusCode, 'invalid_request', UNREADABLE) : undefined;
}
