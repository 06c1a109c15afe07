import { randomUUID } from 'node:crypto';
import type { Clock } from '../../libs/runtime/clock.js';
import { envelope, failure, type Reply } from './vault-reply.js';

const LOCKOUT_FAILURES = 5;

interface Token {
  issuedMs: number;
  expiresMs: number;
}

/** Vault's login methods and tokens. */
export class FakeVaultAuth {
  readonly roleId = randomUUID();
  secretId: string = randomUUID();
  kubernetes = { role: 'broker', jwt: randomUUID() as string };
  ttlSeconds = 600;
  maxTtlSeconds = 86_400;
  /** Makes the refusal of a secret id quote it, as one of Vault's does. */
  echoesSecretId = false;
  loginAttempts = 0;
  private wrongSecretIds = 0;
  private readonly tokens = new Map<string, Token>();

  constructor(private readonly clock: Clock) {}

  issueToken() {
    const id = `hvs.${randomUUID()}`;
    const issuedMs = this.clock.monotonicMs();
    this.tokens.set(id, { issuedMs, expiresMs: issuedMs + this.ttlSeconds * 1000 });
    return id;
  }

  revokeTokens() {
    this.tokens.clear();
  }

  isLive(id: string) {
    return this.clock.monotonicMs() < (this.tokens.get(id)?.expiresMs ?? -Infinity);
  }

  logIn(mount: string, body: any, hasTrustedCertificate: boolean): Reply {
    this.loginAttempts += 1;
    const refusal = this.refusal(mount, body, hasTrustedCertificate);
    return refusal ?? this.lease(this.issueToken(), this.ttlSeconds);
  }

  lookUp(id: string) {
    const ttl = Math.round((this.tokens.get(id)!.expiresMs - this.clock.monotonicMs()) / 1000);
    return envelope({ data: { id, ttl, renewable: true } });
  }

  renew(id: string) {
    const token = this.tokens.get(id)!;
    const now = this.clock.monotonicMs();
    const leftSeconds = Math.round(this.maxTtlSeconds - (now - token.issuedMs) / 1000);
    const seconds = Math.min(this.ttlSeconds, leftSeconds);
    token.expiresMs = now + seconds * 1000;
    return this.lease(id, seconds);
  }

  private refusal(mount: string, body: any, hasTrustedCertificate: boolean) {
    const denied = failure(403, 'permission denied');
    switch (mount) {
      case 'approle':
        if (this.wrongSecretIds >= LOCKOUT_FAILURES) return denied;
        if (body.role_id !== this.roleId) return failure(400, 'invalid role ID');
        this.wrongSecretIds = body.secret_id === this.secretId ? 0 : this.wrongSecretIds + 1;
        if (this.wrongSecretIds === 0) return undefined;
        return failure(400, `invalid secret id${this.echoesSecretId ? ` ${body.secret_id}` : ''}`);
      case 'kubernetes':
        return body.role === this.kubernetes.role && body.jwt === this.kubernetes.jwt
          ? undefined
          : denied;
      case 'cert':
        return hasTrustedCertificate ? undefined : failure(400, 'invalid certificate');
      default:
        return failure(400, 'missing client token');
    }
  }

  private lease(id: string, seconds: number) {
    return envelope({
      auth: { client_token: id, lease_duration: seconds, renewable: true },
      warnings: seconds < this.ttlSeconds ? ['TTL value is capped accordingly'] : null,
    });
  }
}
