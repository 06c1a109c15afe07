import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';

interface NativeContext {
  addCACert(pem: string | Buffer): void;
}

/**
 * A TLS client's context. `ca` is trusted instead of the process's roots, and `extraCa` beside them.
 * As with curl, either may be an intermediate CA.
 */
export function createClientContext({
  extraCa,
  ...options
}: SecureContextOptions & { extraCa?: string | Buffer }): SecureContext {
  if (options.ca === undefined && extraCa === undefined) return createSecureContext(options);
  const secureContext = createSecureContext({ ...options, allowPartialTrustChain: true });
  // Node has no option that adds to its roots, whichever --use-openssl-ca or the like has chosen.
  const native = secureContext.context as NativeContext;
  if (extraCa !== undefined) native.addCACert(extraCa);
  if (options.ca === undefined) native.addCACert(environmentCas());
  return secureContext;
}

/** Node 20 leaves these out when it copies its roots for a context. */
function environmentCas(): Buffer {
  try {
    return readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '');
  } catch {
    // Either it is not set, or Node has warned of it at start.
    return Buffer.alloc(0);
  }
}
