import { SettingsError } from '#libs/config/bind-settings.js';
import { inspectSignature } from '#libs/gost/inspect-signature.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { messageOf, UserError } from '#libs/text/user-error.js';
import { expiryOf, type Expiry } from '#libs/tls/validity.js';
import type { ToolHost } from '../tools/tool.js';
import type { KeySettings } from './key-settings.js';
import { openKey } from './open-key.js';
import { SigningError, type SigningKey } from './signing-key.js';

const SELF_TEST = Buffer.from('moex-token-broker signer self-test');

/** The signer's keys, by name. */
export class KeySet {
  /** Learnt from the signatures, since a vendor's key has no certificate file to read. */
  readonly certificateExpiries = new Map<string, Expiry>();
  private readonly keys = new Map<string, SigningKey>();

  private constructor() {}

  static async open(
    settings: Map<string, KeySettings>,
    host: ToolHost,
    logger: Logger,
  ): Promise<KeySet> {
    const set = new KeySet();
    const mistakes: string[] = [];
    for (const [name, each] of settings) {
      set.keys.set(name, await openKey(each, host));
      if (each.backend === 'javascript') {
        logger.warn({ key: name }, 'the javascript back end is unaudited and for the demo only');
      }
      const reason = set.whyNotReady(name);
      if (reason) logger.error({ key: name, reason }, 'key not ready');
      // Only keys in files are tried: on a token, each restart would spend a PIN attempt.
      if (reason || !('privateKey' in each)) continue;
      try {
        await set.sign(name, SELF_TEST);
      } catch (error) {
        mistakes.push(`keys.${name}: ${messageOf(error)}`);
      }
    }
    if (mistakes.length > 0) throw new SettingsError('The configuration', mistakes);
    return set;
  }

  names(): string[] {
    return [...this.keys.keys()];
  }

  has(name: string): boolean {
    return this.keys.has(name);
  }

  whyNotReady(name: string): string | undefined {
    return this.keys.get(name)?.whyNotReady?.();
  }

  /** `undefined` if there is no such key. */
  async sign(name: string, content: Buffer): Promise<Buffer | undefined> {
    try {
      const signature = await this.keys.get(name)?.sign(content);
      const certificate = signature && inspectSignature(signature)?.certificate;
      if (certificate) this.certificateExpiries.set(name, expiryOf(name, certificate));
      return signature;
    } catch (error) {
      // A key's file has gone bad since start-up.
      throw error instanceof UserError ? new SigningError('signing_failed', error.message) : error;
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.keys.values()].map((key) => key.close()));
  }
}
