import type { Socket } from 'node:net';
import type { Server, TLSSocket } from 'node:tls';
import type { AuditTrail } from '../audit/audit-trail.js';
import { codeOf } from '../text/user-error.js';

const CAUSES: [code: RegExp, words: string][] = [
  [/DID_NOT_RETURN_A_CERTIFICATE/, 'The client sent no certificate.'],
  [/^CERT_HAS_EXPIRED/, "The client's certificate, or that of a CA above it, has expired."],
  [/^CERT_NOT_YET_VALID/, "The client's certificate is not valid yet. Check both clocks."],
  [/^INVALID_PURPOSE/, "The client's certificate is not for TLS clients: it lacks clientAuth."],
  [/SELF_SIGNED/, "The client's certificate is self-signed, or its root is not in tls.clientCa."],
  [
    /^UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/,
    "The client's certificate is not from a CA in tls.clientCa, or came without its intermediate.",
  ],
  [/^CERT_SIGNATURE/, "The client's certificate names a CA in tls.clientCa that did not sign it."],
  [/^(INVALID_CA|PATH_LENGTH)/, "A certificate in the client's chain may not act as a CA there."],
  [
    /^UNSPECIFIED$/,
    "The client's chain breaks a rule of OpenSSL's, such as on weak keys, SHA-1 or name constraints.",
  ],
  [/ALERT_CERTIFICATE_EXPIRED/, "The client finds this server's certificate expired."],
  [
    /ALERT_(UNKNOWN_CA|\w*CERTIFICATE|DECRYPT_ERROR)/,
    "The client refuses this server's certificate. Check its CA, and the names and chain in tls.cert.",
  ],
  [/HTTPS?_(PROXY_)?REQUEST/, 'The client spoke plain HTTP. Its URL must start with https://.'],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH/, 'The client does not speak TLS.'],
  [/UNSUPPORTED_PROTOCOL|VERSION_TOO_LOW/, 'The client offers only TLS older than 1.2.'],
  [/NO_SHARED|NO_SUITABLE/, 'The client offers no cipher or algorithm that this server has.'],
  [/HANDSHAKE_TIMEOUT/, 'The client did not finish the handshake within limits.headerSeconds.'],
];

/** Gives each handshake that fails an audit line, with who it was and why. */
export function auditRefusedHandshakes(server: Server, audit: AuditTrail): void {
  // A refused socket is closed before we hear of it, and by then has forgotten its peer.
  const addresses = new WeakMap<object, string | undefined>();
  server.on('connection', (socket: Socket) => addresses.set(socket, socket.remoteAddress));
  server.on('tlsClientError', (error, socket: TLSSocket & { _parent?: Socket }) => {
    const cause = (socket.authorizationError as unknown as string | null) ?? codeOf(error) ?? '';
    // A load balancer's TCP check ends this way, and is no refusal.
    if (cause === 'ECONNRESET') return;
    const [, detail = 'The TLS handshake failed.'] =
      CAUSES.find(([code]) => code.test(cause)) ?? [];
    const address = addresses.get(socket._parent ?? socket) ?? socket.remoteAddress;
    audit.refusal({ reason: 'tls_handshake', cause, detail, address });
  });
}
