import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { repeat, type Cancel, type Clock } from '#libs/runtime/clock.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { newRequestId } from '#libs/telemetry/request-id.js';
import { redisConfig, renewalConfig } from '../../settings/config.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { AccountStates } from '../accounts/account-states.js';
import type { Account } from '../accounts/account.js';
import {
  LeaseLostError,
  LeaseRequiredError,
  LeaseUnavailableError,
  LoginBudgetError,
  NoTokenError,
  OutdatedCredentialsError,
} from '../errors.js';
import { CLOCK, LOGGER } from '../injection-tokens.js';
import { PassportControl } from '../logins/passport-control.js';
import { TokenReader } from '../tokens/token-reader.js';
import { optionalWaitMs } from './renewal-policy.js';
import { RenewalSlots } from './renewal-slots.js';
import { Renewer } from './renewer.js';

const LEASE_RETRY_MS = 200;
const FAULT_RETRY_MS = 5000;
const LONGEST_STAGGER_MS = 2000;
const RETRY_DELAY_MS = 250;
const TICK_MS = 1000;
const CLOCK_JUMP_MS = 2000;

/** One timer per account, set for when its next renewal is due. Only this starts renewals unasked. */
@Injectable()
export class RenewalScheduler {
  private readonly timers = new Map<Account, Cancel>();
  private readonly inFlight = new Set<Account>();
  private readonly slots: RenewalSlots;
  /** Failing accounts pass this too, so that they can never take every slot. */
  private readonly failingSlots: RenewalSlots;
  private readonly localFromMs = new WeakMap<Account, number>();
  /** The cause may be this replica's own, so it comes late to the retry and another gets it. */
  private readonly failedHere = new WeakSet<Account>();
  private readonly retryDelayMs: number;
  private stopTicking?: Cancel;
  private stopped = false;

  constructor(
    private readonly registry: AccountRegistry,
    private readonly states: AccountStates,
    private readonly renewer: Renewer,
    private readonly control: PassportControl,
    reader: TokenReader,
    @Inject(renewalConfig.KEY) renewal: ConfigType<typeof renewalConfig>,
    @Inject(redisConfig.KEY) redis: ConfigType<typeof redisConfig>,
    @Inject(CLOCK) private readonly clock: Clock,
    @Inject(LOGGER) private readonly logger: Logger,
  ) {
    const awaited = (): Iterable<Account> => reader.awaited.keys();
    this.slots = new RenewalSlots(renewal.concurrency, clock, awaited);
    this.failingSlots = new RenewalSlots(Math.floor(renewal.concurrency / 2), clock, awaited);
    this.retryDelayMs = redis ? RETRY_DELAY_MS : 0;
  }

  start(): void {
    const watch = (account: Account): void => {
      account.subscribe(() => this.arm(account));
      this.arm(account);
    };
    this.registry.all().forEach(watch);
    this.registry.on('added', watch);
    const notifyAll = (): void => this.registry.all().forEach((account) => account.notify());
    this.control.events.on('changed', notifyAll);
    this.states.pauses.events.on('changed', notifyAll);
    this.control.start();
    this.stopTicking = this.watchForSuspension();
  }

  stop(): void {
    this.stopped = true;
    this.control.stop();
    this.stopTicking?.();
    for (const cancel of this.timers.values()) cancel();
  }

  /** Timers stand still while the host is suspended, and a paused virtual machine's clock does too. */
  private watchForSuspension(): Cancel {
    let last = { monotonicMs: this.clock.monotonicMs(), wallMs: this.clock.epochMs() };
    return repeat(this.clock, TICK_MS, () => {
      const now = { monotonicMs: this.clock.monotonicMs(), wallMs: this.clock.epochMs() };
      const passedMs = now.monotonicMs - last.monotonicMs;
      const uncountedMs = now.wallMs - last.wallMs - passedMs;
      last = now;
      if (Math.max(passedMs - TICK_MS, uncountedMs) < CLOCK_JUMP_MS) return;
      for (const account of this.registry.all()) {
        // The wall clock may merely have been set, so such tokens are renewed, and not withdrawn.
        if (uncountedMs >= CLOCK_JUMP_MS) this.markDueTokens(account, uncountedMs);
        this.arm(account);
      }
    });
  }

  private arm(account: Account, atLeastMs = 0): void {
    this.timers.get(account)?.();
    this.timers.delete(account);
    const dueInMs = this.states.msUntilDue(account);
    if (dueInMs > 0) this.localFromMs.delete(account);
    if (!this.states.lastError(account)) this.failedHere.delete(account);
    if (this.stopped || this.inFlight.has(account) || dueInMs === Infinity) return;
    const retryDelayMs = this.failedHere.has(account) ? this.retryDelayMs : 0;
    this.timers.set(
      account,
      this.clock.after(Math.max(atLeastMs, dueInMs + retryDelayMs), () => void this.run(account)),
    );
  }

  private async run(account: Account): Promise<void> {
    this.inFlight.add(account);
    const isFailing = this.states.lastError(account) !== undefined;
    if (!isFailing) this.markDueTokens(account);
    const renew = (): Promise<number> => this.slots.run(account, () => this.renewIfDue(account));
    const pauseMs = await (isFailing ? this.failingSlots.run(account, renew) : renew());
    this.inFlight.delete(account);
    this.arm(account, pauseMs);
  }

  /**
   * The new token may cancel the old before it reaches this replica. Reports of the old one then
   * wait for the renewal under way, and neither meet nor use up the limit on reports.
   */
  private markDueTokens(account: Account, withinMs = 0): void {
    for (const token of account.scopes.flatMap((scope) => account.token(scope) ?? [])) {
      if (this.states.msUntilDue(account, [token.scope]) > withinMs) continue;
      if (account.reportedTokens.delete(token)) this.states.acceptReport(account);
      account.requestRenewal(token, newRequestId());
    }
  }

  /** Returns the least pause before the next try. */
  private async renewIfDue(account: Account): Promise<number> {
    if (this.stopped || this.states.msUntilDue(account) > 0) return 0;
    try {
      const startedAtMs = this.clock.monotonicMs();
      const mayRenewLocally = startedAtMs >= (this.localFromMs.get(account) ?? Infinity);
      const result = await this.renewer.renewDue(account, mayRenewLocally);
      if (result === 'deferred') return this.staggerMs(account);
      if (result === 'failed') this.failedHere.add(account);
      else this.succeeded(account, this.clock.monotonicMs() - startedAtMs);
      return 0;
    } catch (error) {
      this.failedHere.delete(account);
      return this.pauseAfter(error, account);
    }
  }

  private succeeded(account: Account, durationMs: number): void {
    this.failedHere.delete(account);
    for (const slots of [this.slots, this.failingSlots]) slots.noteDuration(durationMs);
  }

  /**
   * With no lease, each replica waits a random time, so that one's refusal is noted before the next
   * tries. It is drawn when a lease cannot be had, which may be the first sign of an outage.
   */
  private staggerMs(account: Account): number {
    const nowMs = this.clock.monotonicMs();
    const drawnMs = Math.random() * optionalWaitMs(this.states.msLeft(account), LONGEST_STAGGER_MS);
    const fromMs = this.localFromMs.get(account) ?? nowMs + drawnMs;
    this.localFromMs.set(account, fromMs);
    return fromMs - nowMs;
  }

  private pauseAfter(error: unknown, account: Account): number {
    if (error instanceof OutdatedCredentialsError)
      return Math.min(FAULT_RETRY_MS, this.states.msLeft(account) / 4);
    if (error instanceof LeaseRequiredError) return FAULT_RETRY_MS;
    if (error instanceof LeaseLostError)
      this.logger.warn({ account: account.id }, 'renewal given up: its lease was lost');
    if (
      [LeaseUnavailableError, LoginBudgetError, NoTokenError].some((type) => error instanceof type)
    )
      return LEASE_RETRY_MS;
    this.logger.error({ account: account.id, error }, 'renewal broke off');
    return FAULT_RETRY_MS;
  }
}
