import { EventEmitter } from 'node:events';
import { Inject, Injectable } from '@nestjs/common';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { PassportAnswer } from '#libs/moex/passport.js';
import { sleep, type Cancel, type Clock } from '#libs/runtime/clock.js';
import type { Logger } from '#libs/telemetry/logger.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CLOCK, LOGGER, TOKEN_STORE } from '../injection-tokens.js';
import { ControlAnswers } from './control-answers.js';
import type { Refusal } from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 15_000;
const SECOND_TRIES_MS = [500, 1000, 2000, 4000];
const RELEARN_MS = 10 * 60_000;
const FIRST_TRIAL_MS = 2 * 60_000;

/** A time during which Passport refuses everyone. */
export interface Closure {
  status: number;
  fingerprint: string;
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
  private latest?: PassportAnswer & { sentAtEpochMs: number };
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

  /** Also with no usual answer to compare, once several users have been refused as the control is. */
  get isRefusingEveryone(): boolean {
    return (
      this.closure !== undefined || this.doubted().filter(({ status }) => status !== 401).length > 1
    );
  }

  /** Whether a request without credentials gets the cookie too, so that it proves no login. */
  async givesAnyoneCookie(): Promise<boolean> {
    return (this.latest ?? (await this.ask()))?.hasCookie ?? false;
  }

  /** Whether the control was answered in an unusual way at that refusal, and is not answered so now. */
  wasEveryoneRefused({ control, atEpochMs }: Refusal): boolean {
    const { latest } = this;
    if (!latest || !this.isUnusual(control)) return false;
    return latest.sentAtEpochMs >= atEpochMs && latest.fingerprint !== control;
  }

  /** Whether a refusal has yet to be put down to the password or to Passport. */
  isInDoubt(refusal: Refusal): boolean {
    return this.isUnusual(refusal.control) && !this.wasEveryoneRefused(refusal);
  }

  /** The control's answer to keep with a refusal, if it puts the password's fault in doubt. */
  async afterRefusal(refused: PassportAnswer): Promise<string | undefined> {
    const { usual } = this.answers;
    if (isLike(refused, usual)) return undefined;
    if (isLike(refused, this.closure?.fingerprint)) return this.closure?.fingerprint;
    let answer = await this.ask();
    // An edge that refuses everyone may also drop or limit some requests.
    for (const pauseMs of SECOND_TRIES_MS) {
      if (answer || !this.isStarted) break;
      answer = await sleep(this.clock, pauseMs).then(() => this.ask());
    }
    if (!answer || answer.fingerprint === usual) return undefined;
    // With nothing to compare, a different answer shows that the credentials were looked at.
    if (usual === undefined && !isLike(refused, answer.fingerprint)) return undefined;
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
    const nowMs = this.store.epochMs();
    closure.trialAtEpochMs = nowMs + Math.max(FIRST_TRIAL_MS, nowMs - closure.sinceEpochMs);
  }

  /** Sends the control, unless one is waiting to be sent. Gives nothing in an outage. */
  ask(): Promise<PassportAnswer | undefined> {
    // One that is under way may be older than what the caller has just seen.
    this.queued ??= this.sending.then(() => {
      this.queued = undefined;
      const sent = this.send();
      this.sending = sent;
      return sent;
    });
    return this.queued;
  }

  private async send(): Promise<PassportAnswer | undefined> {
    const sentAtEpochMs = this.store.epochMs();
    const answer = await this.steadyAnswer().catch(() => undefined);
    if (!answer) return undefined;
    const { usual } = this.answers;
    const doubted = this.doubted();
    this.latest = { ...answer, sentAtEpochMs };
    if (answer.fingerprint === usual) this.reopen();
    else if (usual !== undefined && (this.closure || doubted.length > 0)) this.close(answer);
    if (doubted.some((refusal) => !this.isInDoubt(refusal))) this.events.emit('changed');
    return answer;
  }

  /** A new answer is asked for twice, and only what repeats is taken as evidence. */
  private async steadyAnswer(): Promise<PassportAnswer | undefined> {
    const first = await this.moex.control();
    const known = [this.answers.usual, this.latest?.fingerprint].find((each) =>
      isLike(first, each),
    );
    if (known) return { ...first, fingerprint: known };
    const second = await this.moex.control();
    if (second.fingerprint === first.fingerprint) return second;
    const fingerprint = second.roughFingerprint;
    return fingerprint === first.roughFingerprint ? { ...second, fingerprint } : undefined;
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

  private close({ status, fingerprint }: PassportAnswer): void {
    if (this.closure?.fingerprint === fingerprint) return;
    const nowMs = this.store.epochMs();
    // Yet another answer may be Passport's own, back in a new form.
    const trialAtEpochMs = this.closure ? nowMs : nowMs + FIRST_TRIAL_MS;
    const sinceEpochMs = this.closure?.sinceEpochMs ?? nowMs;
    this.closure = { status, fingerprint, sinceEpochMs, trialAtEpochMs };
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

function isLike(answer: PassportAnswer, fingerprint?: string): boolean {
  return answer.fingerprint === fingerprint || answer.roughFingerprint === fingerprint;
}
