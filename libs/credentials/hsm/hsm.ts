import { BrokenSealError, UnknownKeyError } from '../key-ring.js';
import { messageOf } from '../../text/user-error.js';
import { DeadlineError } from '../../runtime/deadline.js';
import { StoreSetupError, StoreUnavailableError } from '../credential-store.js';
import type { Sealer, StoreKeys } from '../file/sealer.js';
import type { Pkcs11StoreSettings } from '../store-settings.js';
import { HsmFault, type HsmFaultKind } from './hsm-calls.js';
import { PinGuard } from './pin-guard.js';
import { SessionProcess } from './session-process.js';

/** The keys in an HSM. A record names its key by label, so any fit key on the token can open one. */
export class Hsm implements Sealer {
  private readonly pinGuard: PinGuard;
  private session?: SessionProcess;
  private opening?: Promise<SessionProcess>;
  private closed = false;

  constructor(private readonly settings: Pkcs11StoreSettings) {
    this.pinGuard = new PinGuard(settings.directory, settings.tokenLabel);
  }

  async keys(): Promise<StoreKeys> {
    const { keyLabel } = this.settings;
    const labels = await this.use((session) => session.call('listKeys', keyLabel));
    const run = async (
      call: 'encrypt' | 'decrypt',
      label: string,
      input: Buffer,
      context: string,
    ): Promise<Buffer> => {
      const bytes = input.toString('base64');
      const output = await this.use((session) => session.call(call, label, bytes, context));
      return Buffer.from(output, 'base64');
    };
    return {
      currentKeyId: keyLabel,
      stamp: JSON.stringify(labels.sort()),
      seal: async (plaintext, context) => ({
        keyId: keyLabel,
        data: await run('encrypt', keyLabel, plaintext, context),
      }),
      open: ({ keyId, data }, context) => {
        if (!labels.includes(keyId)) throw new UnknownKeyError();
        return run('decrypt', keyId, data, context);
      },
    };
  }

  createKey(label: string): Promise<void> {
    return this.use((session) => session.call('createKey', label));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.session?.end();
  }

  private async use<T>(work: (session: SessionProcess) => Promise<T>): Promise<T> {
    try {
      return await this.attempt(work).catch((error: unknown) => {
        if (isFault(error, 'device')) return this.attempt(work);
        throw error;
      });
    } catch (error) {
      throw toStoreError(error);
    }
  }

  private async attempt<T>(work: (session: SessionProcess) => Promise<T>): Promise<T> {
    const session = await this.currentSession();
    try {
      return await work(session);
    } catch (error) {
      // A session that has lost its login finds no keys, so a set-up fault ends it too.
      if (!isFault(error, 'broken-seal')) void session.end(error as Error);
      throw error;
    }
  }

  private async currentSession(): Promise<SessionProcess> {
    if (!this.opening && this.session?.isAlive) return this.session;
    return (this.opening ??= this.logIn().finally(() => (this.opening = undefined)));
  }

  private async logIn(): Promise<SessionProcess> {
    const { module, tokenLabel, timeoutSeconds } = this.settings;
    const pin = this.settings.pin.reveal();
    await this.pinGuard.check(pin);
    if (this.closed) throw new StoreUnavailableError('The credential store is closed.');
    const session = (this.session = new SessionProcess(timeoutSeconds * 1000));
    try {
      await session.call('logIn', module, tokenLabel, pin);
    } catch (error) {
      void session.end();
      throw isFault(error, 'pin') ? await this.pinGuard.noteRefused(pin) : error;
    }
    await this.pinGuard.noteAccepted();
    return session;
  }
}

function isFault(error: unknown, kind: HsmFaultKind): boolean {
  return error instanceof HsmFault && error.kind === kind;
}

function toStoreError(error: unknown): unknown {
  if (isFault(error, 'broken-seal')) return new BrokenSealError();
  if (isFault(error, 'setup')) return new StoreSetupError(messageOf(error));
  if (!isFault(error, 'device') && !(error instanceof DeadlineError)) return error;
  return new StoreUnavailableError(
    `The HSM failed: ${messageOf(error)}. Check the device and its library's configuration.`,
  );
}
