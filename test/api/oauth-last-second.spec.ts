import { ManualClock } from '../support/manual-clock.js';
import { spawnReplica, startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const ROUTES = ['/v1/oauth/desk-a/token', '/v1/tokens/desk-a'];
const scratch = new Scratch();
afterEach(scratch.dispose);

/** What each route says: `expires_in`, or the error. */
const ask = (broker: Replica) =>
  Promise.all(
    ROUTES.map(async (route) => {
      const { body } = await broker.reader.post(route).send('grant_type=client_credentials');
      return body.expires_in ?? body.error;
    }),
  );

test.each([
  ['1, where the margin covers it', 60, 1],
  ['an error, where that would outlast the token', 4, 'temporarily_unavailable'],
])('with MOEX down, the last second gives %s', async (_, lifetimeSeconds, expected) => {
  const clock = new ManualClock();
  const site = await startSite(scratch, { sandbox: { lifetimeSeconds, clock } });
  const broker = await startReplica(site, {}, { clock });
  await waitFor(async () => {
    await clock.advance(1);
    return (await broker.status()).state === 'healthy';
  });
  const { access_token: token } = await broker.token();
  site.sandbox.endpoints.token.fail({ kind: 'status' });
  const secondsLeft = async () => (await broker.token()).expires_in;
  await clock.advance(lifetimeSeconds * 1000 * 0.76);
  await broker.reaches('degraded');
  while ((await secondsLeft()) > 0) await clock.advance(500);

  expect(await ask(broker)).toEqual([expected, expected]);

  await clock.advance(1000);
  expect(await site.apiStatus(token)).toBe(expected === 1 ? 200 : 401);
});

test('the built command says 0 at no moment of an outage', async () => {
  const site = await startSite(scratch, { sandbox: { lifetimeSeconds: 10 } });
  const broker = await spawnReplica(site);
  await broker.reaches('healthy');
  site.sandbox.endpoints.token.fail({ kind: 'status' });

  const answers: unknown[] = [];
  await waitFor(async () => {
    answers.push(...(await ask(broker)));
    return answers.includes('temporarily_unavailable');
  }, 60_000);

  expect(answers).toContainEqual(expect.any(Number));
  expect(answers).not.toContain(0);
});
