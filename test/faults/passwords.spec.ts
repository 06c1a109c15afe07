import { randomUUID } from 'node:crypto';
import { loginKeyOf } from '../../apps/broker/core/logins/refusal-history.js';
import { PASSPORT_REFUSALS } from '../../apps/sandbox/policy.js';
import { credentialsOf } from '../support/site.js';
import { masterLost } from './faults.js';
import { BYSTANDER, TARGET, type Fleet } from './fleet.js';
import { scenarios } from './suite.js';
import { eventually } from './observer.js';

const { login } = credentialsOf(TARGET);
const { loginId } = loginKeyOf(credentialsOf(TARGET));
const REFUSALS_KEY = `moex-broker:{login:${loginId}}:v:refusals`;

/** The user changes the password at MOEX, and tells nobody. */
async function changePassword({ sandbox, observer, members }: Fleet) {
  const password = `marker-${randomUUID()}`;
  const before = sandbox.records.logins.length;
  observer.excuse('no new tokens', TARGET);
  sandbox.users.update(login, { password });
  await allAreBlocked(observer);
  return {
    attempts: () => sandbox.records.logins.slice(before).filter(({ ok }) => !ok).length,
    store: (query = '') =>
      members[1]!.replica.admin
        .patch(`/v1/accounts/${TARGET}${query}`)
        .send({ password })
        .expect(200),
  };
}

function allAreBlocked(observer: Fleet['observer']) {
  return observer.sees(TARGET, ({ body }) => body.code === 'passport_rejected');
}

async function restartAll({ members, observer }: Fleet) {
  observer.excuse('early renewal', BYSTANDER);
  await Promise.all(members.map((member) => member.stop('SIGKILL')));
  await Promise.all(members.map((member) => member.start()));
  await allAreBlocked(observer);
}

describe('with the default budget', () => {
  scenarios(
    {},
    {
      async 'three replicas make one attempt with a wrong password, restarts included'(fleet) {
        const { attempts, store } = await changePassword(fleet);
        await restartAll(fleet);
        await fleet.observer.seesNewToken(BYSTANDER);
        expect(attempts()).toBe(1);

        // Only the note in the credential store is left to remember it.
        const bringBack = await masterLost('killed')(fleet, fleet.members[0]!);
        await restartAll(fleet);
        expect(attempts()).toBe(1);
        await bringBack();
        await fleet.observer.seesDependency('redis', 1);
        await store();
      },

      async 'without Redis each stops at the first refusal, and the block is written back'(fleet) {
        const { vault, redis, observer, members } = fleet;
        const bringBack = await masterLost('killed')(fleet, members[0]!);
        // With no note to be had either, only memory has it.
        await vault.makeReadOnly();
        const { attempts, store } = await changePassword(fleet);
        await observer.seesNewToken(BYSTANDER);
        expect(attempts()).toBe(members.length);

        await bringBack();
        await eventually(async () => (await redis.nodes[0]!.call('EXISTS', REFUSALS_KEY)) === 1);
        for (const { replica } of members)
          await eventually(async () =>
            (await replica.status()).last_error.detail.includes('3 times'),
          );
        await restartAll(fleet);
        expect(attempts()).toBe(members.length);
        await vault.makeWritable();
        await store();
      },

      async 'a refusal that only Redis got is noted by the others once its replica is dead'(fleet) {
        const { vault, observer } = fleet;
        const note = async () => (await vault.get(`_notes/refusals-${loginId}`))?.refusals ?? '';
        const { holder, others, release } = await fleet.catchRenewal('passport');
        expect(await note()).not.toContain('"open"');
        await vault.seal();
        const changed = changePassword(fleet);
        release();
        const { attempts, store } = await changed;
        observer.excuse('early renewal', BYSTANDER);
        await holder.stop('SIGKILL');
        await vault.heal();
        await eventually(async () => (await note()).includes('"open"'));
        await observer.seesNewToken(BYSTANDER, others);
        await holder.start();
        expect(attempts()).toBe(1);
        await store();
      },
    },
  );
});

describe('with retries that fall due at once', () => {
  scenarios(
    { loginBudget: { attempts: 4, firstRetrySeconds: 0.5, laterRetrySeconds: 0.5 } },
    {
      async 'retries of a refused password wait for Redis, and are then shared'(fleet) {
        const { observer, members } = fleet;
        const bringBack = await masterLost('killed')(fleet, members[0]!);
        const { attempts, store } = await changePassword(fleet);
        const madeWithoutRedis = attempts();
        expect(madeWithoutRedis).toBeLessThanOrEqual(members.length);
        await observer.seesNewToken(BYSTANDER);
        await observer.seesNewToken(BYSTANDER);
        expect(attempts()).toBe(madeWithoutRedis);

        await bringBack();
        for (const { replica } of members)
          await eventually(async () => (await replica.status()).next_attempt_at === null);
        expect(attempts()).toBe(4);
        await store('?verify=false');
      },
    },
  );
});

describe.each(PASSPORT_REFUSALS)('with a Passport that refuses as "%s"', (passportRefusal) => {
  scenarios(
    { passportRefusal },
    {
      async 'a wrong password is tried once, and an edge that refuses everyone blocks nobody'(
        fleet,
      ) {
        const { observer, steps } = fleet;
        const { attempts, store } = await changePassword(fleet);
        observer.excuse('no new tokens');
        steps.passport.fail({ kind: 'edge' });
        await observer.sees(BYSTANDER, ({ body }) => /is refusing everyone:/.test(body.detail));
        steps.passport.clear();
        await observer.seesNewToken(BYSTANDER);
        expect(attempts()).toBe(1);
        await store();
      },
    },
  );
});
