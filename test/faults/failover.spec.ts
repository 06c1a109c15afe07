import { masterLost, TOKEN_KEY } from './faults.js';
import { IS_LONG, scenarios, type Scenario } from './suite.js';

function failover(how: 'killed' | 'frozen'): Scenario {
  return async (fleet) => {
    const lost = await fleet.redis.masterOf(TOKEN_KEY);
    const { holder, release } = await fleet.catchRenewal('token', 'reply');
    const bringBack = await masterLost(how)(fleet, holder);
    release();
    expect(await fleet.redis.masterOf(TOKEN_KEY)).not.toBe(lost);
    // The fleet is whole again on the new master, with the old one still away.
    await fleet.observer.recovery();
    // Its return takes many seconds, so the short form leaves that out.
    if (IS_LONG) await bringBack();
  };
}

describe.each(['sentinel', 'cluster'] as const)('%s', (redis) => {
  scenarios(
    { redis },
    {
      'the master is killed between the issue of a token and its write': failover('killed'),
      ...(IS_LONG && { 'the master is frozen at the same point': failover('frozen') }),
    },
  );
});
