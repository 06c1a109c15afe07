import { codeOf } from '../text/user-error.js';
import { russianRootAdvice } from '../tls/russian-root.js';

/** `not-http` and `too-large` mean that the server answered. The others mean no whole answer. */
export type TransportFault = 'timeout' | 'connection' | 'tls' | 'proxy' | 'too-large' | 'not-http';

const UNTRUSTED = /SELF_SIGNED|^UNABLE_TO_|^CERT_(UNTRUSTED|SIGNATURE_FAILURE)$|^INVALID_CA$/;
const CLOSED = /^(ECONNRESET|EPIPE)$/;
// Under TLS 1.3 these come after our side of the handshake, but the server has read nothing.
const CERTIFICATE_REFUSED = /ALERT_(\w*CERTIFICATE\w*|UNKNOWN_CA|ACCESS_DENIED)$/;

const NOT_HTTP = 'the reply is not HTTP; check the scheme and the port';

const CAUSES: [code: RegExp, fault: TransportFault, cause: string][] = [
  [
    /^ECONNREFUSED$/,
    'connection',
    'nothing listens at that address; check the URL and the service',
  ],
  [
    /^(ENOTFOUND|EAI_AGAIN)$/,
    'connection',
    'the host name does not resolve; check the URL and DNS',
  ],
  [
    /^(E(HOST|NET)UNREACH|ETIMEDOUT)$/,
    'connection',
    'the host cannot be reached; check routes and firewalls',
  ],
  [CLOSED, 'connection', 'the other side closed the connection'],
  [/^CERT_HAS_EXPIRED$/, 'tls', "the server's certificate has expired"],
  [
    /^CERT_NOT_YET_VALID$/,
    'tls',
    "the server's certificate is not valid yet; check this host's clock",
  ],
  [/^INVALID_PURPOSE$/, 'tls', "the server's certificate was not issued for a server"],
  [/ALTNAME_INVALID$/, 'tls', "the server's certificate is for another host name; check the URL"],
  [
    /UNRECOGNIZED_NAME$/,
    'tls',
    'the server does not serve that host name; use the name in its certificate',
  ],
  [
    /CERTIFICATE_REQUIRED$/,
    'tls',
    'the server refused the TLS handshake without a client certificate; give a cert and key',
  ],
  [
    /ALERT_PROTOCOL_VERSION$|UNSUPPORTED_PROTOCOL$/,
    'tls',
    'the server offers neither TLS 1.2 nor 1.3',
  ],
  [
    /ALERT_HANDSHAKE_FAILURE$/,
    'tls',
    'the server refused the TLS handshake; check the client certificate, the host name, and that it offers ciphers other than GOST',
  ],
  [/ALERT/, 'tls', 'the server refused the TLS handshake; check the client certificate and its CA'],
  [UNTRUSTED, 'tls', "the server's certificate is not trusted; add its CA"],
  [
    /^CERT_|^UNSPECIFIED$|^PATH_LENGTH/,
    'tls',
    "the server's certificate is not acceptable; have it issued again",
  ],
  [/^EPROTO$|^ERR_SSL/, 'tls', 'the TLS handshake failed; check the scheme, port and certificates'],
  [/^HPE_HEADER_OVERFLOW$/, 'too-large', "the reply's headers are too large"],
  [/^HPE_/, 'not-http', NOT_HTTP],
];

/** A call that got no whole reply. Its message holds nothing sent or received but a CA's name. */
export class TransportError extends Error {
  override readonly name = 'TransportError';

  private constructor(
    readonly fault: TransportFault,
    message: string,
    /** True exactly when nothing of the request can have reached the server. */
    readonly neverSent = fault === 'proxy',
  ) {
    super(message);
  }

  static timeout(limitMs: number, neverSent = false): TransportError {
    return new TransportError('timeout', `no answer within ${limitMs / 1000} s`, neverSent);
  }

  static tooLarge(maxBytes: number): TransportError {
    return new TransportError('too-large', `the reply is larger than ${maxBytes} bytes`);
  }

  static undecodable(coding: string): TransportError {
    const message = `the reply's ${coding} compression cannot be decoded; check any proxy on the way`;
    return new TransportError('not-http', message);
  }

  static proxy(status: number): TransportError {
    return new TransportError('proxy', `the proxy refused the tunnel with HTTP ${status}`);
  }

  static proxySetting(): TransportError {
    return new TransportError('proxy', 'the proxy setting is not a usable URL; check its file');
  }

  static atProxy(error: unknown): TransportError {
    return new TransportError('proxy', `at the proxy, ${TransportError.from(error).message}`);
  }

  static closedUnused(): TransportError {
    const message = 'the other side closed two new connections before a request could be sent';
    return new TransportError('connection', message, true);
  }

  static notHttp(): TransportError {
    return new TransportError('not-http', NOT_HTTP);
  }

  static upgrade(): TransportError {
    return new TransportError(
      'not-http',
      'the server switched protocols (HTTP 101); check the URL',
    );
  }

  /** A failure before the connection was ready. `issuer` is where the server's chain ends. */
  static unsent(error: unknown, issuer?: string): TransportError {
    const { fault, message } = TransportError.from(error);
    const sentences = [message];
    if (issuer !== undefined && isUntrusted(error)) {
      const advice = russianRootAdvice(issuer);
      sentences.push(`Its chain leads to the issuer "${issuer}"`, ...(advice ? [advice] : []));
    }
    return new TransportError(fault, sentences.join('. '), true);
  }

  /** A failure to connect again, for a request that has been sent once. */
  static afterSending(error: unknown): TransportError {
    const { fault, message } = TransportError.from(error);
    return new TransportError(fault, message, false);
  }

  static from(error: unknown): TransportError {
    if (error instanceof TransportError) return error;
    const code = preciseCodeOf(error);
    const [, fault = 'connection', cause = 'the connection failed'] =
      CAUSES.find(([pattern]) => pattern.test(code)) ?? [];
    return new TransportError(fault, `${cause} (${code})`, CERTIFICATE_REFUSED.test(code));
  }
}

export function isUntrusted(error: unknown): boolean {
  return UNTRUSTED.test(codeOf(error) ?? '');
}

export function isClosedByPeer(error: unknown): boolean {
  return CLOSED.test(codeOf(error) ?? '');
}

/** An alert that a write runs into has the bare code EPROTO, and its name only in OpenSSL's text. */
function preciseCodeOf(error: unknown): string {
  const code = codeOf(error) ?? 'no code';
  const alert = code === 'EPROTO' && /:([\w/]+ alert [a-z ]+):/.exec(String(error))?.[1];
  return alert ? `ERR_SSL_${alert.toUpperCase().replaceAll(' ', '_')}` : code;
}
