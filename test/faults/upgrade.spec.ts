import { randomUUID } from 'node:crypto';
import { CLI } from '../support/child.js';
import { describeUnlessMissing, describeWith } from '../support/programs.js';
import { missingHistory, releasedCli } from '../support/release.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf } from '../support/site.js';
import { BYSTANDER, startFleet, SUCCESSOR, TARGET, type Fleet } from './fleet.js';
import type { Member } from './member.js';
import { eventually } from './observer.js';
import { IS_LONG, SCENARIO_MS } from './suite.js';

jest.setTimeout(SCENARIO_MS);
const scratch = new Scratch();
afterEach(scratch.dispose);

const ACCOUNT = `/v1/accounts/${TARGET}`;
const { login } = credentialsOf(TARGET);

function loginsOfTarget({ sandbox }: Fleet) {
  return sandbox.records.logins.filter((each) => each.login === login).length;
}

/** Replaces replicas one at a time. The newcomers take the token from Redis, with no login. */
async function roll(fleet: Fleet, members: Member[], cli: string) {
  const { token_id } = await fleet.useLongToken();
  const logins = loginsOfTarget(fleet);
  fleet.observer.excuse('early renewal', BYSTANDER);
  for (const member of members) {
    expect(await member.stop('SIGTERM')).toBe(0);
    await member.start({ cli });
    expect(await member.replica.token(TARGET)).toMatchObject({ token_id });
    expect(member.replica.child.process.spawnargs).toContain(cli);
  }
  expect(loginsOfTarget(fleet)).toBe(logins);
  expect(await fleet.verdict()).toEqual([]);
}

/** What `writer` stores and announces, `reader` must act on. */
async function expectSharing(fleet: Fleet, writer: Member, reader: Member) {
  const { sandbox, observer } = fleet;
  const spare = `/v1/accounts/${SUCCESSOR}`;
  await writer.replica.admin.put(spare).send(credentialsOf(SUCCESSOR)).expect(201);
  await eventually(() => reader.replica.token(SUCCESSOR));
  await writer.replica.admin.delete(spare).expect(204);
  await eventually(() => reader.replica.reader.get(`/v1/tokens/${SUCCESSOR}`).expect(404));

  // The writer meets a changed password, and the reader must know better than to try it.
  await fleet.useLongToken();
  const password = `marker-${randomUUID()}`;
  const logins = loginsOfTarget(fleet);
  sandbox.users.update(login, { password });
  await writer.replica.admin.post(`${ACCOUNT}/renewal`).expect(422);
  await reader.replica.reaches('blocked', TARGET);
  expect(loginsOfTarget(fleet)).toBe(logins + 1);

  const spread = observer.seesNewToken(TARGET);
  await writer.replica.admin.patch(ACCOUNT).send({ password }).expect(200);
  await spread;
  await reader.replica.reaches('healthy', TARGET);
  await reader.replica.admin.post(`${ACCOUNT}/renewal`).expect(200);
  expect(await fleet.verdict()).toEqual([]);
}

async function expectNoDamage({ members }: Fleet) {
  for (const { replica } of members) {
    expect(await replica.metric('redis_damaged_values_total')).toBe(0);
    expect(replica.output()).not.toContain('marker-');
  }
}

describeWith('vault')('under constant reads', () => {
  describeUnlessMissing(missingHistory())('the released commit', () => {
    test.each(IS_LONG ? (['vault', 'file'] as const) : (['vault'] as const))(
      "is upgraded to today's code and rolled back, on one Redis and one %s store",
      async (store) => {
        const released = await releasedCli();
        const fleet = await startFleet(scratch, { cli: released, store });
        const [first, second, third] = fleet.members as [Member, Member, Member];
        await fleet.observer.recovery();

        await roll(fleet, [first], CLI);
        await expectSharing(fleet, first, second);
        await expectSharing(fleet, second, first);
        await expectNoDamage(fleet);

        await roll(fleet, [second, third], CLI);
        await expectSharing(fleet, second, third);
        await expectNoDamage(fleet);

        await roll(fleet, fleet.members, released);
        await expectNoDamage(fleet);
      },
    );
  });
});
