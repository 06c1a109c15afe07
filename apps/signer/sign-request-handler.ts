import { createHash } from 'node:crypto';
import type { Access } from '#libs/api-server/api-server.js';
import { Problem } from '#libs/api-server/problem.js';
import type { AuditFields, AuditTrail } from '#libs/audit/audit-trail.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { grantsKey, type ClientSettings } from './clients.js';
import type { ContentRule } from './content-rule.js';
import type { KeySet } from './keys/key-set.js';
import { SigningError } from './keys/signing-key.js';
import { parseSignRequest, type SignRequest } from './sign-route.js';
import type { SignerMetrics } from './signer-metrics.js';

const BUSY_RETRY_MS = 1000;
const INTERNAL_ERROR = { status: 500, code: 'internal_error' };

interface Parts {
  keys: KeySet;
  content: ContentRule;
  audit: AuditTrail;
  metrics: SignerMetrics;
  logger: Logger;
}

/** Decides each request of a listed client, and leaves one audit line for it. */
export class SignRequestHandler {
  constructor(private readonly parts: Parts) {}

  /** Rejects with the `Problem` to answer. */
  async handle(access: Access<ClientSettings>, requestId: string, body: unknown): Promise<Buffer> {
    const { audit, metrics } = this.parts;
    const { caller, grant } = access;
    const line = whoAsked(access, requestId);
    let request: SignRequest | undefined;
    try {
      request = parseSignRequest(body);
      const { key, content } = request;
      const client = caller.grants.find((each) => grantsKey(each, key));
      Object.assign(line, { client: (client ?? grant).name, key, content_sha256: sha256(content) });
      if (!client) throw noGrant(grant);

      const signature = await this.sign(request, requestId);
      await audit.recordFirst('signed', line);
      metrics.count(key, 'signed');
      return signature;
    } catch (error) {
      this.noteUnsigned(line, error instanceof Problem ? error : INTERNAL_ERROR, request?.key);
      throw error;
    }
  }

  noteUnread(access: Access<ClientSettings>, requestId: string, problem: Problem): void {
    this.noteUnsigned(whoAsked(access, requestId), problem);
  }

  private noteUnsigned(
    line: AuditFields,
    { status, code }: typeof INTERNAL_ERROR,
    key?: string,
  ): void {
    const event = status < 500 ? 'sign_refused' : 'sign_failed';
    this.parts.audit.record(event, { ...line, reason: code });
    this.parts.metrics.count(key, code);
  }

  private async sign({ key, content }: SignRequest, requestId: string): Promise<Buffer> {
    const { keys, metrics, logger } = this.parts;
    const objection = this.parts.content.objection(content);
    if (objection) throw new Problem(422, 'content_refused', objection);

    const startedAtMs = performance.now();
    const signature = await keys.sign(key, content).catch((error: unknown) => {
      if (!(error instanceof SigningError)) throw error;
      logger.error({ key, request_id: requestId, error }, 'signing failed');
      throw error.fault === 'key_busy'
        ? new Problem(503, error.fault, error.message, BUSY_RETRY_MS)
        : new Problem(502, error.fault, error.message);
    });
    if (!signature) {
      throw new Problem(404, 'unknown_key', 'Add the key under keys, and restart the signer.');
    }
    metrics.observeDuration(key, (performance.now() - startedAtMs) / 1000);
    return signature;
  }
}

function whoAsked({ caller, grant }: Access<ClientSettings>, requestId: string): AuditFields {
  return { request_id: requestId, client: grant.name, serial: caller.serial };
}

function noGrant({ name }: ClientSettings): Problem {
  const detail = `The client "${name}" has no grant for this key. Add it to the client's keys.`;
  return new Problem(403, 'forbidden', detail);
}

function sha256(content: Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}
