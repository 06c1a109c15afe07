import { createHash } from 'node:crypto';
import { credentialsOf } from '../support/site.js';
import { ACCOUNT_KEY, holderPaused } from './faults.js';
import { BYSTANDER, SUCCESSOR, TARGET, type Fleet } from './fleet.js';
import { scenarios } from './suite.js';
import { eventually } from './observer.js';

const PATH = `/v1/accounts/${TARGET}`;
const ORIGINAL = credentialsOf(TARGET);

function targetsTokens({ sandbox }: Fleet) {
  return sandbox.records.tokens.filter(({ login }) => login === ORIGINAL.login);
}

/** Reports a token to each replica in turn, and returns the tokens that come back. */
async function report({ members }: Fleet, token_id: string, consumers: number) {
  const replies = Array.from({ length: consumers }, (_, index) => {
    const { reader } = members[index % members.length]!.replica;
    return reader.post(`/v1/tokens/${TARGET}/rejections`).send({ token_id }).expect(200);
  });
  return (await Promise.all(replies)).map(({ body }) => body.access_token as string);
}

scenarios(
  {},
  {
    async 'an account is removed while its holder sleeps with the new token on its way'(fleet) {
      const { observer, redis } = fleet;
      const { holder, others, release } = await fleet.catchRenewal('token', 'reply');
      const { admin } = others[0]!.replica;
      observer.excuse('withdrawal', TARGET);
      await holderPaused(fleet, holder);
      await admin.delete(PATH).expect(204);
      await observer.sees(TARGET, ({ status }) => status === 404, others);
      release();
      await holder.finishRenewal(TARGET);

      await observer.sees(TARGET, ({ status }) => status === 404);
      expect(await redis.nodes[0]!.call('KEYS', `${ACCOUNT_KEY}:v:*`)).toEqual([]);
      await admin.put(PATH).send(ORIGINAL).expect(201);
    },

    async 'an account is removed between its login and its token request'(fleet) {
      const { others, release } = await fleet.catchRenewal('signer');
      const { admin } = others[0]!.replica;
      const before = targetsTokens(fleet).length;
      fleet.observer.excuse('withdrawal', TARGET);
      fleet.observer.excuse('early renewal', TARGET);
      await admin.delete(PATH).expect(204);
      await fleet.observer.sees(TARGET, ({ status }) => status === 404);
      release();
      await fleet.observer.seesNewToken(BYSTANDER);
      expect(targetsTokens(fleet)).toHaveLength(before);
      await admin.put(PATH).send(ORIGINAL).expect(201);
    },

    async 'a password is rotated while a renewal is under way with the old one'(fleet) {
      const { sandbox, observer } = fleet;
      const { others, release } = await fleet.catchRenewal('passport', 'reply');
      const { admin } = others[0]!.replica;
      const refused = () => sandbox.records.logins.filter(({ ok }) => !ok).length;
      const before = refused();
      observer.excuse('early renewal', TARGET);
      sandbox.users.update(ORIGINAL.login, { password: 'marker-rotated' });
      const rotation = admin
        .patch(PATH)
        .send({ password: 'marker-rotated' })
        .then(({ status }) => status);
      release();
      expect(await rotation).toBe(200);
      await observer.seesNewToken(TARGET);
      expect(refused()).toBe(before);

      const next = await fleet.catchRenewal('signer');
      sandbox.users.update(ORIGINAL.login, { password: ORIGINAL.password });
      await admin.put(`${PATH}?verify=false`).send(ORIGINAL).expect(200);
      next.release();
    },

    async "an account is given to another user while the old one's token is on its way"(fleet) {
      const { sandbox, observer } = fleet;
      const { others, release } = await fleet.catchRenewal('token', 'reply');
      const { admin } = others[0]!.replica;
      const late = targetsTokens(fleet).at(-1)!.token;
      const successor = credentialsOf(SUCCESSOR);
      observer.excuse('early renewal', TARGET);
      observer.lend(TARGET, successor.login);
      await admin.put(`${PATH}?verify=false`).send(successor).expect(200);
      for (const { replica } of fleet.members)
        await eventually(async () => (await replica.status()).signing_key === SUCCESSOR);
      release();

      const { access_token } = await observer.agreeOnToken(TARGET, () => true);
      expect(sandbox.records.tokens.find(({ token }) => token === access_token)).toMatchObject({
        login: successor.login,
      });
      expect(observer.reads.filter(({ body }) => body.access_token === late)).toEqual([]);
      await admin.put(PATH).send(ORIGINAL).expect(200);
    },

    async '50 consumers report one token, some late, and cause one renewal'(fleet) {
      const { token_id, access_token } = await fleet.useLongToken();
      const before = targetsTokens(fleet).length;
      fleet.sandbox.tokens.revoke(access_token);
      const caught = fleet.catchRenewal('token', 'reply');
      const first = report(fleet, token_id, 20);
      const { release } = await caught;
      const during = report(fleet, token_id, 15);
      release();
      const replies = [...(await first), ...(await during), ...(await report(fleet, token_id, 15))];

      const issued = targetsTokens(fleet).slice(before);
      expect(issued).toHaveLength(1);
      expect(replies).toEqual(Array(50).fill(issued[0]!.token));
    },

    async 'a new token cancels the old, consumers report each, and no loop starts'(fleet) {
      const { sandbox, observer } = fleet;
      sandbox.tokens.configure({ newTokenCancelsOld: true });
      await observer.seesNewToken(TARGET);
      for (let renewal = 0; renewal < 2; renewal++) {
        const { release } = await fleet.catchRenewal('token', 'reply');
        const cancelled = targetsTokens(fleet).at(-2);
        expect(await fleet.site.apiStatus(cancelled!.token)).toBe(401);
        const id = createHash('sha256').update(cancelled!.token).digest('hex');
        const replies = report(fleet, id, 6);
        release();
        expect(await replies).not.toContain(cancelled!.token);
      }
    },
  },
);
