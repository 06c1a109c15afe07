import { Member } from '../faults/member.js';
import { eventually, Observer } from '../faults/observer.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { Scratch } from '../support/scratch.js';
import { startSite } from '../support/site.js';
import { VaultNode } from '../support/vault-node.js';
import { VaultServer } from '../support/vault-server.js';

const ACCOUNTS = ['desk-a', 'desk-b'];
const scratch = new Scratch();
afterAll(scratch.dispose);

async function startCluster() {
  const vault = await VaultServer.start(scratch, { raft: true });
  const nodes = [vault.node];
  while (nodes.length < 3) {
    const node = await VaultNode.start(scratch, { raft: true });
    node.keys = vault.node.keys;
    await node.call('POST', 'sys/storage/raft/join', { leader_api_addr: vault.url });
    await node.revive();
    nodes.push(node);
  }
  // A node that has joined has no vote until it has been stable for a while.
  await eventually(async () => {
    const { servers } = (await vault.call('GET', 'sys/storage/raft/configuration')).data.config;
    return servers.filter(({ voter }: any) => voter).length === 3;
  });
  const leader = () =>
    eventually(async () => {
      for (const node of nodes)
        if ((await node.send('GET', 'sys/leader').catch(() => undefined))?.body.is_self)
          return node;
      return false;
    });
  return { vault, nodes, leader };
}

describeWith('vault')('a fleet on a three-node Raft cluster', () => {
  it('fails no read while the leader is lost, and while the cluster is sealed and unsealed', async () => {
    const { vault, nodes, leader } = await startCluster();
    const clusterUrls = nodes.map(({ url }) => url);
    const credentials = { ...vault.credentials, clusterUrls, refreshSeconds: 1 };
    const sandbox = { lifetimeSeconds: 8 };
    const site = await startSite(scratch, { accounts: ACCOUNTS, credentials, sandbox });
    const redis = { url: (await startRedis(scratch)).url, timeoutSeconds: 5 };
    // One replica on each node, so that the leader and the standbys are all in use.
    const members = nodes.map(
      ({ url }, index) =>
        new Member(`${index}`, site, {
          credentials: { ...credentials, url },
          redis,
          limits: { waitSeconds: 120 },
        }),
    );
    await Promise.all(members.map((member) => member.start()));
    const observer = new Observer(members, site.sandbox, ACCOUNTS);
    scratch.defer(() => members.forEach((member) => member.retire()));
    const takesChange = ({ replica }: Member) =>
      eventually(() =>
        replica.admin
          .patch('/v1/accounts/desk-b?verify=false')
          .send({ scopes: ['spfi'] })
          .expect(200),
      );
    await observer.recovery();

    const lost = await leader();
    const [orphan] = members.filter((_, index) => nodes[index] === lost);
    await lost.kill();
    await observer.seesDependency('store', 0, [orphan!]);
    await observer.seesNewToken('desk-a');
    for (const member of members) if (member !== orphan) await takesChange(member);
    await lost.revive();
    await observer.recovery();

    // Only the active node can be sealed. The last has no quorum to become one, so it is restarted.
    const sealed = [];
    while (sealed.length < 2) {
      const node = await leader();
      await node.seal();
      sealed.push(node);
    }
    for (const node of nodes) if (!sealed.includes(node)) await node.kill();
    await observer.seesDependency('store', 0);
    await observer.seesNewToken('desk-a');
    await observer.seesNewToken('desk-a');

    await members[0]!.stop('SIGTERM');
    const restarted = members[0]!.start();
    await Promise.all(nodes.map((node) => node.unseal()));
    await restarted;
    for (const member of members) await takesChange(member);
    await observer.recovery();

    expect(observer.reads.length).toBeGreaterThan(100);
    expect(observer.closeHistory().slice(0, 5)).toEqual([]);
  }, 600_000);
});
