import { credentialsOf } from '../support/site.js';
import { holderKilled, holderPaused, masterLost, stepOutage } from './faults.js';
import { BYSTANDER, LIFETIME_SECONDS, TARGET, type Fleet } from './fleet.js';
import { overtakeHolder } from './proofs.js';
import { scenarios } from './suite.js';

const TEN_MINUTES_MS = 600_000;

/** The target's logins and tokens so far. */
function countsAt({ sandbox: { records } }: Fleet) {
  const isTargets = ({ login }: { login: string }) => login === credentialsOf(TARGET).login;
  return [records.logins.filter(isTargets).length, records.tokens.filter(isTargets).length];
}

scenarios(
  {},
  {
    async 'three replicas make exactly one login per renewal, also through a rolling restart'(
      fleet,
    ) {
      await fleet.useLongToken();
      const [logins, tokens] = countsAt(fleet);
      fleet.observer.excuse('early renewal', BYSTANDER);
      for (const member of fleet.members) {
        expect(await member.stop('SIGTERM')).toBe(0);
        await member.start();
      }
      await fleet.observer.sees(TARGET, ({ status }) => status === 200);
      expect(countsAt(fleet)).toEqual([logins, tokens]);
      expect(await fleet.verdict()).toEqual([]);

      const first = await fleet.catchRenewal('passport');
      const before = countsAt(fleet);
      let { release } = first;
      for (let renewal = 1; renewal <= 3; renewal++) {
        const next = fleet.catchRenewal('passport');
        release();
        ({ release } = await next);
        expect(countsAt(fleet)).toEqual(before.map((count) => count + renewal));
      }
      release();
    },

    async 'a rolling restart that begins with the holder, in the middle of its renewal'(fleet) {
      const { holder, others, release } = await fleet.catchRenewal('signer');
      // A token request that outlasts the grace is lost with its replica.
      fleet.observer.excuse('early renewal');
      for (const member of [holder, ...others]) {
        expect(await member.stop('SIGTERM')).toBe(0);
        release();
        await member.start();
      }
    },

    async 'reads are answered while a renewal is held up'(fleet) {
      const { token_id } = await fleet.useLongToken();
      const caught = fleet.catchRenewal('passport');
      const renewal = fleet.renew(TARGET).then(({ status }) => status);
      const { release } = await caught;
      await fleet.observer.sees(TARGET, ({ body }) => body.token_id === token_id);
      release();
      expect(await renewal).toBe(200);
    },

    async 'kill -9 of the holder, with both leases in its hands'(fleet) {
      const { holder, others, release } = await fleet.catchRenewal('passport', 'reply');
      const restart = await holderKilled(fleet, holder);
      release();
      await fleet.observer.seesNewToken(TARGET, others);
      await restart();
    },

    async 'a holder that was stopped past its lease asks for no token'(fleet) {
      await overtakeHolder(fleet);
      expect(fleet.observer.closeHistory()).toEqual([]);
    },

    async 'a holder that was stopped past its lease overwrites nothing with its late token'(fleet) {
      // Long enough to be valid still, when the holder wakes up.
      const first = await fleet.catchRenewal('passport');
      fleet.sandbox.tokens.configure({ lifetimeSeconds: 3600 });
      const caught = fleet.catchRenewal('token', 'reply');
      first.release();
      const { holder, others, release } = await caught;
      await holderPaused(fleet, holder);
      const [successors] = await fleet.observer.seesNewToken(TARGET, others);
      release();
      await holder.finishRenewal(TARGET);
      // A newcomer has only what is in Redis.
      await others[0]!.stop('SIGKILL');
      await others[0]!.start();
      const agreed = await fleet.observer.agreeOnToken(TARGET, () => true);
      expect(agreed.token_id).toBe(successors!.body.token_id);
    },

    async 'one wall clock is ten minutes fast, and another as slow'(fleet) {
      const { members, observer, sandbox } = fleet;
      observer.excuse('early renewal');
      const [fast, slow] = members;
      await Promise.all([fast!.stop('SIGTERM'), slow!.stop('SIGTERM')]);
      await Promise.all([
        fast!.start({ clockErrorMs: TEN_MINUTES_MS }),
        slow!.start({ clockErrorMs: -TEN_MINUTES_MS }),
      ]);
      expect(Date.parse(fast!.replica.log().at(-1).time)).toBeGreaterThan(Date.now() + 60_000);

      // Each of them issues a token that the other two must judge.
      for (const { replica } of members) {
        const { body } = await replica.admin.post(`/v1/accounts/${TARGET}/renewal`).expect(200);
        const isNoOlder = ({ expires_at }: any) => expires_at >= body.expires_at;
        const { expires_at, access_token } = await observer.agreeOnToken(TARGET, isNoOlder);
        const issued = sandbox.records.tokens.find(({ token }) => token === access_token)!;
        const errorMs = Math.abs(Date.parse(expires_at) - issued.expiresAtMs);
        expect(errorMs).toBeLessThan(LIFETIME_SECONDS * 1000);
      }
      expect(await fleet.verdict()).toEqual([]);
      await observer.seesNewToken(TARGET);
    },

    async 'a fast clock that dates a failure while Redis is away does not delay the retry'(fleet) {
      const fast = fleet.members[0]!;
      const bringBack = await masterLost('killed')(fleet, fast);
      const end = await stepOutage('passport', 'down')(fleet, fast);
      await fast.stop('SIGKILL');
      await fleet.observer.sees(TARGET, ({ status }) => status === 503, fleet.members.slice(1));
      await fast.start({ clockErrorMs: TEN_MINUTES_MS });
      await fast.replica.reaches('degraded');
      await bringBack();
      await fleet.observer.seesDependency('redis', 1);
      await end();
    },

    async 'a replica that cannot reach the signer leaves the retry to the others'(fleet) {
      const { holder, release } = await fleet.catchRenewal('passport');
      fleet.observer.excuse('no new tokens');
      fleet.signer.cutOff.add(holder.name);
      release();
      await Promise.all([TARGET, BYSTANDER].map((each) => fleet.observer.seesNewToken(each)));
      fleet.signer.cutOff.clear();
    },
  },
);
