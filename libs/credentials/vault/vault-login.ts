import { readSecretFile } from '../../text/read-file.js';
import { messageOf } from '../../text/user-error.js';
import type { Clock } from '../../runtime/clock.js';
import { StoreSetupError } from '../credential-store.js';
import type { VaultAuthSettings } from './auth-settings.js';
import { SECRET_ID_PAUSE_MS, type SecretIdGuard } from './secret-id-guard.js';
import { fieldOf, isRefusal, unexpected, withoutEndSlashes } from './vault-api.js';
import type { VaultApi, VaultReply, VaultRequest } from './vault-api.js';

export const LOOK_UP_SELF: VaultRequest = { method: 'GET', path: 'auth/token/lookup-self' };

const TOKEN = /^[\x21-\x7e]+$/;
const PAUSE_MS = 30_000;

const FIXES: Record<VaultAuthSettings['method'], string> = {
  token: 'The token is wrong or expired, or may not read auth/token/lookup-self. Give a new one.',
  approle:
    'Check roleId and secretId. After five wrong secret ids, a role is locked for 15 minutes.',
  kubernetes:
    'Check that the role exists and is bound to this service account, its namespace and audience.',
  cert: 'Check that a certificate role trusts tls.cert.',
};

export interface Lease {
  token: string;
  /** Zero for a token that never expires. */
  seconds: number;
  renewable: boolean;
  /** How many requests it is good for. Zero for any number. */
  uses: number;
  /** Not a token that was given to us, nor a batch token, which Vault does not store. */
  revocable: boolean;
}

/** Gets a Vault token. What Vault refused is not offered again until it changes, or much later. */
export class VaultLogin {
  private refusal?: { proof: string; untilMs: number; error: Error };

  constructor(
    private readonly auth: VaultAuthSettings,
    private readonly api: VaultApi,
    private readonly clock: Clock,
    private readonly guard?: SecretIdGuard,
  ) {}

  async logIn(): Promise<Lease> {
    const { auth, refusal, guard } = this;
    const body = proofOf(auth);
    const proof = JSON.stringify(body);
    if (refusal?.proof === proof && this.clock.monotonicMs() < refusal.untilMs) throw refusal.error;
    if (guard && !(await guard.allows(proof))) {
      throw new StoreSetupError(
        'Vault refused the approle login twice, so this secret id is not offered again for up to ' +
          '16 minutes: five refusals would lock the role. Correct roleId, or give a new secretId.',
      );
    }

    const reply = await (auth.method === 'token'
      ? this.api.send(LOOK_UP_SELF, body.token)
      : this.api.send({ method: 'POST', path: loginPath(auth.mount), body }));
    const lease = body.token === undefined ? grantedLease(reply) : lookedUpLease(reply, body.token);
    if (lease) return lease;
    if (!isRefusal(reply, 400, 401, 403, 404) && !isMisreportedRefusal(reply)) {
      throw unexpected(reply, 'the login');
    }
    const error = new StoreSetupError(
      `Vault refused the ${auth.method} login with HTTP ${reply.status}. ${FIXES[auth.method]} ` +
        "Check the namespace and the method's mount too.",
    );
    // A locked role and a wrong mount get 403 or 404, and those do not count toward a lock.
    const isCounted = guard !== undefined && (reply.status === 400 || reply.status === 500);
    const pauseMs = isCounted ? SECRET_ID_PAUSE_MS : PAUSE_MS;
    this.refusal = { proof, untilMs: this.clock.monotonicMs() + pauseMs, error };
    if (isCounted) await guard.noteRefused(proof);
    throw error;
  }
}

/** The lease in the reply to a login or a renewal. */
export function grantedLease(reply: VaultReply): Lease | undefined {
  const field = (name: string): unknown => fieldOf(reply, 'auth', name);
  const lease = toLease(field('client_token'), field('lease_duration'), field('renewable'));
  const uses = Number(field('num_uses') ?? 0);
  return lease && { ...lease, uses, revocable: field('token_type') !== 'batch' };
}

function lookedUpLease(reply: VaultReply, token: string): Lease | undefined {
  return toLease(token, fieldOf(reply, 'data', 'ttl'), fieldOf(reply, 'data', 'renewable'));
}

function toLease(token: unknown, seconds: unknown, renewable: unknown): Lease | undefined {
  if (typeof token !== 'string' || !TOKEN.test(token) || typeof seconds !== 'number') return;
  return { token, seconds, renewable: renewable === true, uses: 0, revocable: false };
}

// Some versions answer a bad secret id or service account with 500.
function isMisreportedRefusal(reply: VaultReply): boolean {
  const errors = JSON.stringify(fieldOf(reply, 'errors') ?? []);
  return reply.status === 500 && /invalid (secret|role)|not authorized/i.test(errors);
}

function loginPath(mount: string): string {
  return `auth/${withoutEndSlashes(mount).replace(/^auth\//, '')}/login`;
}

function proofOf(auth: VaultAuthSettings): Record<string, string | undefined> {
  switch (auth.method) {
    case 'token': {
      const token = auth.token.reveal().trim();
      if (TOKEN.test(token)) return { token };
      throw new StoreSetupError('credentials.auth.token has a character that no Vault token has.');
    }
    case 'approle':
      return { role_id: auth.roleId.reveal(), secret_id: auth.secretId.reveal() };
    case 'kubernetes':
      try {
        return { role: auth.role, jwt: readSecretFile(auth.jwtFile) };
      } catch (error) {
        throw new StoreSetupError(`credentials.auth.jwtFile: ${messageOf(error)}`);
      }
    case 'cert':
      return { name: auth.role };
  }
}
