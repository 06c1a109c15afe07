import { randomUUID } from 'node:crypto';
import type { Logger } from '../../telemetry/logger.js';
import type { Reloader } from '../../config/reloader.js';
import { messageOf } from '../../text/user-error.js';
import { repeat, type Cancel, type Clock } from '../../runtime/clock.js';
import { withDeadline } from '../../runtime/deadline.js';
import { TokenStoreError, type StoreListener } from '../token-store.js';
import { connect, seedErrors, untilReady, type Connection } from './connect.js';
import type { RedisSettings } from './redis-settings.js';
import { redisErrorText, RedisTls } from './redis-tls.js';
import { SCRIPTS, type ScriptName } from './scripts.js';

const PROBE_MS = 2000;
const RESUBSCRIBE_MS = 10_000;

export interface LinkParts {
  clock: Clock;
  logger: Logger;
  reloader?: Reloader;
}

type Scripted = Record<`${ScriptName}Script`, (...args: (string | number)[]) => Promise<unknown>>;

/** The connections to Redis: calls with a deadline, announcements, and a watch on its health. */
export class RedisLink {
  /** Why Redis cannot be used now. */
  lastError?: string = 'not connected yet';
  listener?: StoreListener;
  /** Redis's clock less our monotonic one. */
  clockOffsetMs?: number;

  private readonly replicaId = randomUUID();
  private readonly commands: Connection;
  private readonly subscriber: Connection;
  private readonly tls?: RedisTls;
  private readonly channel: string;
  private readonly timeoutMs: number;
  private readonly watches: Cancel[] = [];
  private marker?: string;
  private connectionError?: string;
  /** ioredis reports a failed SELECT once, and then carries on in database 0. */
  private selectError?: string;
  private subscribed = false;

  constructor(
    private readonly settings: RedisSettings,
    private readonly parts: LinkParts,
  ) {
    this.tls = RedisTls.of(settings, parts.reloader);
    this.channel = `${settings.keyPrefix}changes`;
    this.timeoutMs = settings.timeoutSeconds * 1000;
    this.commands = connect(settings, parts.clock, this.tls);
    this.subscriber = connect(settings, parts.clock, this.tls);
    for (const [name, lua] of Object.entries(SCRIPTS))
      this.commands.defineCommand(`${name}Script`, { lua });
    this.commands.on(
      'error',
      (error: unknown) => (this.connectionError = redisErrorText(error, this.tls)),
    );
    this.commands.on('ready', () => (this.connectionError = undefined));
    this.commands.on('close', () => (this.selectError = undefined));
    this.commands.on('error', (error: Error & { command?: { name: string } }) => {
      if (error.command?.name !== 'select') return;
      this.selectError = `The database in redis.url cannot be selected (${error.message}). Name one that exists, and allow the user +select.`;
    });
    this.subscriber.on('error', () => (this.subscribed = false));
    this.subscriber.on('close', () => (this.subscribed = false));
    this.subscriber.on('message', (_: string, text: string) => this.receive(text));
  }

  /** Waits briefly for Redis, and resolves whether or not it is there. */
  async start(): Promise<void> {
    const { clock } = this.parts;
    const ready = Promise.allSettled([untilReady(this.commands), untilReady(this.subscriber)]);
    await withDeadline(clock, 3 * this.timeoutMs, ready).catch(() => undefined);
    await Promise.all([this.probe(), this.subscribe()]);
    this.commands.on('ready', () => void this.probe());
    this.subscriber.on('ready', () => void this.subscribe());
    this.watches.push(
      repeat(clock, PROBE_MS, () => this.probe()),
      // Also traffic, without which a dead connection would never be noticed.
      repeat(clock, RESUBSCRIBE_MS, () => this.subscribe()),
    );
  }

  async run(script: ScriptName, keys: string[], args: (string | number)[] = []): Promise<unknown> {
    if (this.selectError) throw new TokenStoreError(this.selectError);
    try {
      const call = (this.commands as unknown as Scripted)[`${script}Script`](
        keys.length,
        ...keys,
        ...args,
      );
      return await withDeadline(this.parts.clock, this.timeoutMs, call);
    } catch (error) {
      throw new TokenStoreError(this.connectionError ?? messageOf(error));
    }
  }

  announce(message: string): void {
    // A lost announcement is made up for by reconciliation.
    this.commands.publish(this.channel, `1 ${this.replicaId} ${message}`).catch(() => undefined);
  }

  close(): void {
    this.listener = undefined;
    for (const stop of this.watches) stop();
    this.commands.disconnect();
    this.subscriber.disconnect();
  }

  private receive(text: string): void {
    const [, sender, message] = /^1 (\S+) (.+)$/.exec(text) ?? [];
    if (message !== undefined && sender !== this.replicaId) this.listener?.onAnnouncement(message);
  }

  private async probe(): Promise<void> {
    const { lastError, marker } = this;
    if (this.selectError) await this.selectAgain();
    try {
      const key = `${this.settings.keyPrefix}marker`;
      const [nowMs, found] = (await this.run('probe', [key], [randomUUID()])) as [number, string];
      this.clockOffsetMs = nowMs - this.parts.clock.monotonicMs();
      this.lastError = undefined;
      this.marker = found;
      // Another marker means that Redis was emptied.
      if (lastError === undefined && found === marker) return;
      this.parts.logger.info('redis is available');
    } catch (error) {
      this.lastError = await this.causeOf(error);
      if (this.lastError === lastError) return;
      const fields = { cause: this.lastError };
      this.parts.logger.warn(fields, 'redis is unavailable; this replica renews without it');
    }
    this.listener?.onAvailability(this.lastError === undefined);
  }

  private async selectAgain(): Promise<void> {
    const { db = 0 } = this.commands.options as { db?: number };
    await this.commands.select(db).then(
      () => (this.selectError = this.connectionError = undefined),
      () => undefined,
    );
  }

  private async causeOf(error: unknown): Promise<string> {
    if (this.selectError) return this.selectError;
    const isConnected = this.commands.status === 'ready';
    const seed = isConnected ? undefined : await seedErrors(this.settings, this.tls);
    return seed ?? messageOf(error);
  }

  private async subscribe(): Promise<void> {
    try {
      await withDeadline(this.parts.clock, this.timeoutMs, this.subscriber.subscribe(this.channel));
      const wasDeaf = !this.subscribed;
      this.subscribed = true;
      if (wasDeaf && this.lastError === undefined) this.listener?.onAvailability(true);
    } catch (error) {
      this.subscribed = false;
      if (this.lastError === undefined)
        this.parts.logger.warn({ error }, 'redis announcements are not heard');
    }
  }
}
