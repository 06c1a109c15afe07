import type { Step } from '../../libs/moex/step-failure.js';
import { demotion } from '../support/redis-setups.js';
import { TARGET, type Fleet } from './fleet.js';
import type { Member } from './member.js';

export const ACCOUNT_KEY = `moex-broker:{account:${TARGET}}`;
export const TOKEN_KEY = `${ACCOUNT_KEY}:v:token:spfi`;
export const OUTAGES = ['down', 'hang', 'garbage'] as const;

/** Starts a fault, tells the observer what it excuses, and returns the way to end it. */
export type Fault = (fleet: Fleet, holder: Member) => Promise<() => unknown>;

export function stepOutage(step: Step, kind: (typeof OUTAGES)[number]): Fault {
  return ({ steps, observer }) => {
    observer.excuse('no new tokens');
    // A token's life counts from its request, so one that hung has little left.
    if (step === 'token' && kind === 'hang') observer.excuse('early renewal');
    steps[step].fail({ kind });
    return Promise.resolve(() => steps[step].clear());
  };
}

export function vaultOutage(kind: (typeof OUTAGES)[number] | 'seal'): Fault {
  return async ({ vault }) => {
    await vault[kind]();
    return () => vault.heal();
  };
}

export function masterLost(how: 'killed' | 'frozen'): Fault {
  return async ({ redis, observer }) => {
    observer.excuse('no sharing');
    const bringBack = await (await redis.masterOf(TOKEN_KEY)).lose(how);
    return async () => {
      await bringBack();
      await redis.whole();
    };
  };
}

function redisCommand(start: [string, ...string[]], end: [string, ...string[]]): Fault {
  return async ({ redis, observer }) => {
    observer.excuse('no sharing');
    const master = await redis.masterOf(TOKEN_KEY);
    await master.call(...start);
    return () => master.call(...end);
  };
}

export const redisFlushed = redisCommand(['FLUSHALL'], ['PING']);
export const redisFull = redisCommand(
  ['CONFIG', 'SET', 'maxmemory', '1'],
  ['CONFIG', 'SET', 'maxmemory', '0'],
);

export const redisReadOnly: Fault = async (fleet, holder) =>
  redisCommand(await demotion(fleet.site.scratch), ['REPLICAOF', 'NO', 'ONE'])(fleet, holder);

export const holderKilled: Fault = async ({ observer }, holder) => {
  // It may take with it a token that the sandbox has just issued.
  observer.excuse('early renewal');
  await holder.stop('SIGKILL');
  return () => holder.start();
};

export const holderPaused: Fault = ({ observer }, holder) => {
  observer.excuse('early renewal');
  holder.pause();
  return Promise.resolve(() => holder.resume());
};
