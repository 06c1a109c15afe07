import { basicCredentialsOf, type Reply, type SandboxRequest } from './exchange.js';

export const FAULT_KINDS = ['down', 'hang', 'garbage', 'status', 'echo', 'edge'] as const;

export interface Fault {
  /**
   * - `down` resets the connection.
   * - `hang` keeps the request waiting until the fault is cleared or replaced.
   * - `garbage` answers 200 with a body that is neither JSON nor valid text.
   * - `status` answers with `status`, by default 503, and `body`.
   * - `edge` answers with an HTML 403, as a firewall in front of the service does.
   * - `echo` answers with `status`, by default 500, and the request's secrets in the body.
   */
  kind: (typeof FAULT_KINDS)[number];
  status?: number;
  retryAfterSeconds?: number;
  headers?: Record<string, string>;
  body?: string;
  /** The fault ends by itself after this many requests. */
  times?: number;
}

const GARBAGE = Buffer.from('<html><h1>Maintenance</h1>\u0000\u00ff\u00fe{"access_', 'latin1');

export function faultReply(fault: Fault, request: SandboxRequest): Reply {
  const { kind, status, retryAfterSeconds, body } = fault;
  const headers = {
    ...(retryAfterSeconds === undefined ? {} : { 'retry-after': String(retryAfterSeconds) }),
    ...fault.headers,
  };
  switch (kind) {
    case 'garbage':
      return { status: 200, headers: { 'content-type': 'text/html', ...headers }, body: GARBAGE };
    case 'edge':
      return {
        status: 403,
        headers: { 'content-type': 'text/html', ...headers },
        body: '<h1>403 Forbidden</h1>',
      };
    case 'echo':
      return { status: status ?? 500, headers, body: echoOf(request) };
    default:
      return { status: status ?? 503, headers, body };
  }
}

/** Each secret both as it was sent and decoded, as a careless error page would show it. */
function echoOf(request: SandboxRequest): string {
  const body = request.body.toString();
  return JSON.stringify({
    error: 'server_error',
    error_description: `Cannot process ${request.headers.authorization ?? ''} ${body}`,
    credentials: basicCredentialsOf(request),
    form: Object.fromEntries(new URLSearchParams(body)),
  });
}
