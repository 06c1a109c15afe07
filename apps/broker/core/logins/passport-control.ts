import { EventEmitter } from 'node:events';
import { Inject, Injectable } from '@nestjs/common';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { PassportAnswer } from '#libs/moex/passport.js';
import type { Cancel, Clock } from '#libs/runtime/clock.js';
import type { Logger } from '#libs/telemetry/logger.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CLOCK, LOGGER, TOKEN_STORE } from '../injection-tokens.js';
import { ControlAnswers } from './control-answers.js';
import type { Refusal } from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 15_000;
const RELEARN_MS = 10 * 60_000;
const FIRST_TRIAL_MS = 2 * 60_000;

/** A time during which Passport refuses everyone. */
export interface Closure {
  status: number;
  sinceEpochMs: number;
  /** The control's answer may have changed for good, so one login is tried at this time. */
  trialAtEpochMs: number;
}

/**
 * Tells a wrong password from a Passport that refuses everyone, by a request without credentials.
 * It is sent after a refusal, and compared with how it is answered while logins work.
 */
@Injectable()
export class PassportControl {
  readonly events = new EventEmitter<{ changed: [] }>();
  closure?: Closure;
  private latest?: { fingerprint: string; sentAtEpochMs: number };
  private sending: Promise<unknown> = Promise.resolve();
  private queued?: Promise<PassportAnswer | undefined>;
  private relearnAtMs = 0;
  private unconfirmed?: string;
  private pauseMs = FIRST_PAUSE_MS;
  private cancelRepeat?: Cancel;
  private isStarted = false;

  constructor(
    private readonly moex: MoexClient,
    private readonly answers: ControlAnswers,
    private readonly refusalStore: RefusalStore,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
    @Inject(LOGGER) private readonly logger: Logger,
  ) {}

  start(): void {
    this.isStarted = true;
    this.refusalStore.events.on('changed', () => this.repeatWhileInDoubt());
    this.repeatWhileInDoubt();
  }

  stop(): void {
    this.isStarted = false;
    this.cancelRepeat?.();
  }

  /** Whether the control shows that everyone was refused then, and is not now. */
  wasEveryoneRefused({ control, atEpochMs }: Refusal): boolean {
    const { latest } = this;
    if (!latest || this.closure || !this.isUnusual(control)) return false;
    return latest.sentAtEpochMs >= atEpochMs && latest.fingerprint !== control;
  }

  /** Whether a refusal has yet to be put down to the password or to Passport. */
  isInDoubt(refusal: Refusal): boolean {
    return this.isUnusual(refusal.control) && !this.wasEveryoneRefused(refusal);
  }

  /** The control's answer to keep with a refusal, if it puts the password's fault in doubt. */
  async afterRefusal(refused: PassportAnswer): Promise<string | undefined> {
    const { usual } = this.answers;
    if (refused.fingerprint === usual) return undefined;
    const answer = await this.ask();
    if (!answer || answer.fingerprint === usual) return undefined;
    // With nothing to compare, a different answer shows that the credentials were looked at.
    if (usual === undefined && answer.fingerprint !== refused.fingerprint) return undefined;
    if (usual !== undefined) this.close(answer);
    return answer.fingerprint;
  }

  /** Learns the usual answer. `wasTrial` is for a login that was sent during a closure. */
  async afterLogin(wasTrial: boolean): Promise<void> {
    const nowMs = this.clock.monotonicMs();
    if (!wasTrial && (!this.isStarted || this.closure || nowMs < this.relearnAtMs)) return;
    this.relearnAtMs = nowMs + RELEARN_MS;
    const { fingerprint } = (await this.ask()) ?? {};
    // Passport may have begun to refuse everyone just after this login, so a change waits for another.
    const isSure = wasTrial || [fingerprint, undefined].includes(this.answers.usual);
    if (fingerprint && (isSure || fingerprint === this.unconfirmed))
      this.answers.remember(fingerprint);
    else this.relearnAtMs = fingerprint ? 0 : nowMs + LONGEST_PAUSE_MS;
    this.unconfirmed = fingerprint;
    if (wasTrial) this.reopen();
  }

  /** Uses up the trial login. The next comes when the closure has lasted twice as long. */
  takeTrial(closure: Closure): void {
    closure.trialAtEpochMs = 2 * this.store.epochMs() - closure.sinceEpochMs;
  }

  /** Sends the control, unless one is waiting to be sent. Gives nothing in an outage. */
  ask(): Promise<PassportAnswer | undefined> {
    // One that is under way may be older than what the caller has just seen.
    this.queued ??= this.sending.then(() => {
      this.queued = undefined;
      return (this.sending = this.send());
    }) as Promise<PassportAnswer | undefined>;
    return this.queued;
  }

  private async send(): Promise<PassportAnswer | undefined> {
    const sentAtEpochMs = this.store.epochMs();
    const answer = await this.moex.control().catch(() => undefined);
    if (!answer) return undefined;
    const { usual } = this.answers;
    const doubted = this.doubted();
    this.latest = { fingerprint: answer.fingerprint, sentAtEpochMs };
    if (answer.fingerprint === usual) this.reopen();
    else if (usual !== undefined && doubted.length > 0) this.close(answer);
    if (doubted.some((refusal) => !this.isInDoubt(refusal))) this.events.emit('changed');
    return answer;
  }

  private repeatWhileInDoubt(): void {
    if (!this.isStarted || this.cancelRepeat) return;
    if (!this.closure && this.doubted().length === 0) {
      this.pauseMs = FIRST_PAUSE_MS;
      return;
    }
    this.cancelRepeat = this.clock.after(this.pauseMs * (0.75 + Math.random() / 4), () => {
      this.pauseMs = Math.min(2 * this.pauseMs, LONGEST_PAUSE_MS);
      void this.ask().then(() => {
        this.cancelRepeat = undefined;
        this.repeatWhileInDoubt();
      });
    });
  }

  private doubted(): Refusal[] {
    const last = this.refusalStore.all().flatMap((history) => history.at(-1) ?? []);
    return last.filter((refusal) => refusal.state === 'open' && this.isInDoubt(refusal));
  }

  private isUnusual(control?: string): boolean {
    return control !== undefined && control !== this.answers.usual;
  }

  private close({ status }: PassportAnswer): void {
    if (this.closure) return;
    const sinceEpochMs = this.store.epochMs();
    this.closure = { status, sinceEpochMs, trialAtEpochMs: sinceEpochMs + FIRST_TRIAL_MS };
    this.logger.error({ status }, 'Passport is refusing everyone');
    this.events.emit('changed');
    this.repeatWhileInDoubt();
  }

  private reopen(): void {
    if (!this.closure) return;
    this.closure = undefined;
    this.logger.info('Passport answers as usual again');
    this.events.emit('changed');
  }
}
