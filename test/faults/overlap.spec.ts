import { STEPS } from '../../libs/moex/step-failure.js';
import { holderKilled, holderPaused, masterLost, OUTAGES, redisFlushed } from './faults.js';
import { redisFull, redisReadOnly, stepOutage, vaultOutage, type Fault } from './faults.js';
import { LIFETIME_SECONDS, TARGET } from './fleet.js';
import { IS_LONG, pick, scenarios, shuffled, type Scenario } from './suite.js';

type Faults = Record<string, Fault>;

const OF_REPLICAS: Faults = { 'holder killed': holderKilled, 'holder paused': holderPaused };
const OF_MASTERS: Faults = {
  'master killed': masterLost('killed'),
  'master frozen': masterLost('frozen'),
  'Redis flushed': redisFlushed,
  'Redis full': redisFull,
};
const OF_STEPS: Faults = Object.fromEntries(
  STEPS.flatMap((step) => OUTAGES.map((kind) => [`${step} ${kind}`, stepOutage(step, kind)])),
);
const OF_VAULT: Faults = Object.fromEntries(
  [...OUTAGES, 'seal' as const].map((kind) => [`Vault ${kind}`, vaultOutage(kind)]),
);

/** Two to four faults of different parts, which land on one renewal and end in another order. */
function drawRound(ofRedis: Faults): [string, Scenario] {
  const step = pick(STEPS);
  const stage = pick(['request', 'reply'] as const);
  const parts = shuffled([OF_REPLICAS, ofRedis, OF_STEPS, OF_VAULT]).slice(0, pick([2, 3, 4]));
  const faults = parts.map((part) => pick(Object.entries(part)));
  // A replica cannot start while Vault is away.
  const endOrder = shuffled(faults).sort(
    ([, a], [, b]) => Number(a === holderKilled) - Number(b === holderKilled),
  );
  const lastsMs = pick([0.25, 1, 1.5]) * LIFETIME_SECONDS * 1000;

  const scenario: Scenario = async (fleet) => {
    const { holder, others, release } = await fleet.catchRenewal(step, stage);
    const ends = new Map<Fault, () => unknown>();
    // The token of a held reply may be lost.
    fleet.observer.excuse('early renewal', TARGET);
    for (const [, fault] of faults) ends.set(fault, await fault(fleet, holder));
    release();
    const untilMs = Date.now() + lastsMs;
    await fleet.observer.sees(TARGET, ({ sentAtMs }) => sentAtMs > untilMs, others);
    for (const [, fault] of endOrder) await ends.get(fault)!();
  };
  return [`${faults.map(([name]) => name).join(', ')}, at the ${step} ${stage}`, scenario];
}

const PLANS = [
  ['standalone', IS_LONG ? 14 : 2, { ...OF_MASTERS, 'Redis read-only': redisReadOnly }],
  ['sentinel', IS_LONG ? 6 : 0, OF_MASTERS],
  ['cluster', IS_LONG ? 6 : 0, OF_MASTERS],
] as const;

describe.each(PLANS.filter(([, rounds]) => rounds > 0))('on %s Redis', (redis, rounds, ofRedis) => {
  const drawn = Array.from({ length: rounds }, () => drawRound(ofRedis));
  const numbered = drawn.map(([name, scenario], index) => [`${index + 1}: ${name}`, scenario]);
  scenarios({ redis, stepSeconds: 8 }, Object.fromEntries(numbered));
});
