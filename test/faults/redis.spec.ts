import { loginKeyOf } from '../../apps/broker/core/logins/refusal-history.js';
import { credentialsOf } from '../support/site.js';
import { ACCOUNT_KEY, masterLost, redisFlushed, redisFull, redisReadOnly } from './faults.js';
import { TOKEN_KEY, type Fault } from './faults.js';
import { BYSTANDER, TARGET, type Fleet } from './fleet.js';
import { scenarios, type Scenario } from './suite.js';
import { eventually } from './observer.js';

/** Redis goes between a token's issue and its write, and stays away for a renewal of each replica's own. */
function outage(fault: Fault, cause: RegExp): Scenario {
  return async (fleet) => {
    const { holder, release } = await fleet.catchRenewal('token', 'reply');
    const end = await fault(fleet, holder);
    release();
    await fleet.observer.seesDependency('redis', 0);
    await fleet.observer.seesNewToken(TARGET);
    await eventually(() =>
      expect(holder.replica.log().findLast((line) => line.cause).cause).toMatch(cause),
    );
    await end();
  };
}

async function damagedValues({ members }: Fleet) {
  const counts = members.map(({ replica }) => replica.metric('redis_damaged_values_total'));
  return (await Promise.all(counts)).reduce((sum: number, count) => sum + count!, 0);
}

scenarios(
  {},
  {
    'Redis is killed': outage(masterLost('killed'), /ECONNREFUSED/),
    'Redis is frozen': outage(masterLost('frozen'), /timeout|no answer|no TLS handshake|ETIMEDOUT/),
    'Redis is full': outage(redisFull, /OOM/),
    'Redis is read-only': outage(redisReadOnly, /READONLY/),

    async 'Redis is flushed under a lease'(fleet) {
      const { holder, release } = await fleet.catchRenewal('signer');
      await redisFlushed(fleet, holder);
      release();
    },

    async 'Redis is flushed, and gets the same token back'(fleet) {
      const { token_id } = await fleet.useLongToken();
      const newcomer = fleet.members[0]!;
      await redisFlushed(fleet, newcomer);
      await eventually(async () => (await fleet.redis.nodes[0]!.call('EXISTS', TOKEN_KEY)) === 1);
      await newcomer.stop('SIGKILL');
      await newcomer.start();
      expect(await newcomer.replica.token(TARGET)).toMatchObject({ token_id });
    },

    async 'damaged and swapped values are ignored, counted and replaced'(fleet) {
      const { token_id } = await fleet.useLongToken();
      const redis = fleet.redis.nodes[0]!;
      const healthKey = `${ACCOUNT_KEY}:v:health`;
      const { loginId } = loginKeyOf(credentialsOf(BYSTANDER));
      const planted = {
        [TOKEN_KEY]: await eventually(
          async () => (await redis.call('GET', TOKEN_KEY.replace(TARGET, BYSTANDER))) ?? false,
        ),
        [healthKey]: (await redis.call('GET', healthKey)).slice(0, -5),
        [`moex-broker:{login:${loginId}}:v:refusals`]: 'garbage',
      };
      const before = await damagedValues(fleet);
      await eventually(() => redis.call('HSET', `${ACCOUNT_KEY}:lease`, 'of', 'another type'));
      await redis.call('MSET', ...Object.entries(planted).flat());
      // Refusals are read before a login, and its next one may be far off.
      fleet.observer.excuse('early renewal', BYSTANDER);
      await fleet.renew(BYSTANDER);

      for (const [key, value] of Object.entries(planted))
        await eventually(async () => ![value, null].includes(await redis.call('GET', key)));
      expect(await damagedValues(fleet)).toBeGreaterThanOrEqual(before + 3);
      expect(await fleet.observer.agreeOnToken(TARGET, () => true)).toMatchObject({ token_id });
    },

    async 'lost announcements are made up for'(fleet) {
      await fleet.useLongToken();
      const redis = fleet.redis.nodes[0]!;
      await redis.call('ACL', 'SETUSER', 'moex-broker', '-publish');
      const spread = fleet.observer.seesNewToken(TARGET);
      await fleet.renew(TARGET);
      await spread;
      await redis.call('ACL', 'SETUSER', 'moex-broker', '+publish');
    },
  },
);
