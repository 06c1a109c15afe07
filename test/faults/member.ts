import { get } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { spawnReplica } from '../support/replica.js';
import type { Site } from '../support/site.js';
import type { Read } from './checker.js';
import { eventually } from './observer.js';

const READ_PAUSE_MS = 50;

/** One place in the fleet, and the `serve` process that fills it now. */
export class Member {
  replica!: Awaited<ReturnType<typeof spawnReplica>>;
  /** Set while it is in service, to an object of that spell's own. */
  private spell?: object;
  private retired = false;

  constructor(
    readonly name: string,
    private readonly site: Site,
    private readonly config: object,
    private readonly cli?: string,
  ) {}

  async start({ clockErrorMs = 0, cli = this.cli, launcher = [] as string[], changes = {} } = {}) {
    const skew = {
      env: { CLOCK_ERROR_MS: `${clockErrorMs}` },
      nodeArgs: ['--import', join(process.cwd(), 'test/faults/skewed-clock.mjs')],
    };
    const options = { cli, launcher, ...(clockErrorMs !== 0 && skew) };
    this.replica = await spawnReplica(this.site, { ...this.config, ...changes }, options);
    this.spell = {};
  }

  /** Returns the exit code. */
  stop(signal: 'SIGKILL' | 'SIGTERM') {
    this.spell = undefined;
    return this.replica.child.stop(signal);
  }

  pause() {
    this.spell = undefined;
    this.replica.child.signal('SIGSTOP');
  }

  resume() {
    this.replica.child.signal('SIGCONT');
    this.spell = {};
  }

  /** Reads one after another until it is retired. A paused replica answers when it wakes. */
  async keepReading(account: string, reads: Read[]) {
    while (!this.retired) {
      const { spell, name: replica } = this;
      const sentAtMs = Date.now();
      const reply = await this.read(account).catch((error: unknown) => ({
        status: 0,
        body: { error: String(error) },
      }));
      const live = spell !== undefined && spell === this.spell;
      reads.push({ replica, account, sentAtMs, endedAtMs: Date.now(), live, ...reply });
      await delay(READ_PAUSE_MS);
    }
  }

  retire() {
    this.retired = true;
  }

  /** Wakes it, and waits until the renewal that it slept through has ended, well or badly. */
  async finishRenewal(account: string) {
    const isEnding = (line: any) =>
      line.account === account && /token renewed|renewal (failed|given up)/.test(line.msg);
    const endings = () => this.replica.log().filter(isEnding).length;
    const before = endings();
    this.resume();
    await eventually(() => endings() > before);
  }

  private read(account: string) {
    const { url, reader } = this.replica;
    return new Promise<Pick<Read, 'status' | 'body'>>((resolve, reject) => {
      get(`${url}/v1/tokens/${account}`, { agent: reader.agent }, (reply) => {
        json(reply).then((body: any) => resolve({ status: reply.statusCode!, body }), reject);
      }).on('error', reject);
    });
  }
}
