import { describeUnlessMissing, describeWith } from '../support/programs.js';
import { freePort } from '../support/scratch.js';
import { credentialsOf } from '../support/site.js';
import { BYSTANDER, TARGET, type Fleet } from './fleet.js';
import type { Member } from './member.js';
import { createNamespace, DIRECTIONS, missingNamespaces } from './network-namespace.js';
import { NAMESPACE_PROGRAMS, type Direction, type NetworkNamespace } from './network-namespace.js';
import { eventually } from './observer.js';
import { scenarios, type Scenario } from './suite.js';

type Service = keyof ReturnType<typeof portsOf>;

const ACCOUNT = `/v1/accounts/${TARGET}`;
const ORIGINAL = credentialsOf(TARGET);
const namespaces = new Map<Member, NetworkNamespace>();

function portsOf({ redis, vault, sandbox, signer }: Fleet) {
  const portOf = (url: string) => Number(new URL(url).port);
  return {
    Redis: redis.nodes[0]!.port,
    Vault: portOf(vault.url),
    MOEX: portOf(sandbox.passportUrl),
    signer: portOf(signer.url),
  };
}

/** Restarts each replica of a new fleet in a network namespace of its own. */
async function isolate(fleet: Fleet) {
  if (namespaces.has(fleet.members[0]!)) return;
  fleet.observer.excuse('early renewal');
  for (const member of fleet.members) {
    const [api, ops] = [await freePort(), await freePort()];
    const ports = { inside: [api, ops], outside: Object.values(portsOf(fleet)) };
    const namespace = await createNamespace(fleet.site.scratch, ports);
    const changes = { listen: { port: api }, ops: { port: ops } };
    await member.stop('SIGTERM');
    await member.start({ launcher: namespace.launcher, changes });
    namespaces.set(member, namespace);
  }
  expect(await fleet.verdict()).toEqual([]);
}

/** Returns the way to end the partition, which fails if it has dropped nothing. */
async function partition(
  fleet: Fleet,
  members: Member[],
  services: Service[],
  direction: Direction,
) {
  for (const member of members)
    for (const service of services)
      await namespaces.get(member)!.cut(portsOf(fleet)[service], direction);
  return async () => {
    const dropped = await Promise.all(members.map((each) => namespaces.get(each)!.reconnect()));
    expect(Math.max(...dropped)).toBeGreaterThan(0);
  };
}

function refusedLogins({ sandbox }: Fleet) {
  return sandbox.records.logins.filter(({ ok }) => !ok).length;
}

const byName: Record<string, Scenario> = {};

function add(name: string, scenario: Scenario) {
  byName[name] = (fleet) => isolate(fleet).then(() => scenario(fleet));
}

for (const direction of Object.keys(DIRECTIONS) as Direction[]) {
  add(`Redis, ${direction}: the holder is cut off with a new token in hand`, async (fleet) => {
    const { holder, release } = await fleet.catchRenewal('token', 'reply');
    fleet.observer.excuse('no sharing');
    const reconnect = await partition(fleet, [holder], ['Redis'], direction);
    release();
    await fleet.observer.seesDependency('redis', 0, [holder]);
    await fleet.observer.seesNewToken(TARGET);
    await fleet.observer.seesNewToken(TARGET);
    await reconnect();
  });

  add(`Vault, ${direction}: the password is rotated behind one replica's back`, async (fleet) => {
    const { sandbox, observer } = fleet;
    const [cutOff, other] = fleet.members as [Member, Member];
    const refusedBefore = refusedLogins(fleet);
    const rotate = async (password: string) => {
      sandbox.users.update(ORIGINAL.login, { password });
      await other.replica.admin.patch(ACCOUNT).send({ password }).expect(200);
    };
    // No renewal may fall between the change at MOEX and the broker's hearing of it.
    await fleet.useLongToken();
    const reconnect = await partition(fleet, [cutOff], ['Vault'], direction);
    await rotate('marker-rotated');
    await observer.seesDependency('store', 0, [cutOff]);
    const { body } = await cutOff.replica.admin.post(`${ACCOUNT}/renewal`).expect(503);
    expect(body.code).toBe('store_unavailable');
    await reconnect();
    await observer.seesDependency('store', 1);
    await rotate(ORIGINAL.password);
    expect(refusedLogins(fleet)).toBe(refusedBefore);
  });

  add(`MOEX, ${direction}: the others renew for a holder that is cut off`, async (fleet) => {
    const { holder, release } = await fleet.catchRenewal('signer');
    // These tokens live no longer than a step may take.
    fleet.observer.excuse('no new tokens');
    fleet.observer.excuse('early renewal');
    const reconnect = await partition(fleet, [holder], ['MOEX'], direction);
    release();
    for (const account of [TARGET, BYSTANDER, TARGET]) await fleet.observer.seesNewToken(account);
    await reconnect();
  });

  add(`MOEX, ${direction}: the whole fleet is cut off, and keeps its token`, async (fleet) => {
    const { token_id } = await fleet.useLongToken();
    fleet.observer.excuse('no new tokens', BYSTANDER);
    fleet.observer.excuse('early renewal', BYSTANDER);
    const reconnect = await partition(fleet, fleet.members, ['MOEX'], direction);
    for (const { replica } of fleet.members) {
      const { body } = await replica.admin.post(`${ACCOUNT}/renewal`).expect(503);
      expect(body.code).toBe('passport_unavailable');
    }
    await fleet.observer.sees(TARGET, ({ body }) => body.token_id === token_id);
    await reconnect();
    await eventually(() => fleet.renew(TARGET));
  });
}

add('the whole fleet is cut off from Redis and Vault, and goes on renewing', async (fleet) => {
  fleet.observer.excuse('no sharing');
  const reconnect = await partition(fleet, fleet.members, ['Redis', 'Vault'], 'both');
  await fleet.observer.seesDependency('redis', 0);
  await fleet.observer.seesNewToken(TARGET);
  await fleet.observer.seesNewToken(TARGET);
  await reconnect();
});

add('a replica that is cut off from everything serves no token past its end', async (fleet) => {
  const { holder, others, release } = await fleet.catchRenewal('token', 'reply');
  fleet.observer.excuse('no sharing');
  fleet.observer.excuse('no new tokens');
  const reconnect = await partition(fleet, [holder], ['Redis', 'Vault', 'MOEX', 'signer'], 'both');
  release();
  await fleet.observer.sees(TARGET, ({ status }) => status === 503, [holder]);
  await fleet.observer.seesNewToken(TARGET, others);
  await reconnect();
});

describeWith(...NAMESPACE_PROGRAMS)('packets are dropped', () => {
  describeUnlessMissing(missingNamespaces())('between network namespaces', () => {
    scenarios({ stepSeconds: 4 }, byName);
  });
});
