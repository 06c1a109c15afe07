import { BrokerClient } from '../../libs/client/index.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { createPki, idOf, startStandIn, token } from './stand-in.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

test('a report names its scope in the body, and in the query for older brokers', async () => {
  const pki = await createPki(scratch);
  const broker = await startStandIn(scratch, token('one'), pki);
  const client = new BrokerClient({ url: broker.url, account: 'desk-a', ...pki.consumer.pem });

  await client.reportRejected(await client.getToken());

  const { url, body } = broker.requests[1]!;
  expect(url).toBe('/v1/tokens/desk-a/rejections?scope=spfi');
  expect(JSON.parse(body.toString())).toEqual({ token_id: idOf('one'), scope: 'spfi' });
});

test('a token that the broker has forgotten is replaced by one of its own scope', async () => {
  const site = await startSite(scratch);
  const scopes: [string, string] = ['spfi', 'second'];
  site.sandbox.users.update(credentialsOf('desk-a').login, { scopes });
  const { version } = (await site.store.read('desk-a'))!;
  await site.store.write('desk-a', { ...credentialsOf('desk-a'), scopes }, version);
  const options = { account: 'desk-a', ...site.identities.reader.files };
  const before = await spawnReplica(site);
  const old = await new BrokerClient({ ...options, url: before.url, scope: 'second' }).getToken();
  await before.child.stop();

  const client = new BrokerClient({ ...options, url: (await spawnReplica(site)).url });
  const replacements = [await client.reportRejected(old)];
  expect((await client.getToken()).scope).toBe('spfi');
  replacements.push(await client.reportRejected(old));

  expect(replacements.map(({ scope }) => scope)).toEqual(['second', 'second']);
  expect((await client.getToken()).scope).toBe('spfi');
});
