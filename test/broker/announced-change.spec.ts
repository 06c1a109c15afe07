import { StoreUnavailableError } from '../../libs/credentials/credential-store.js';
import { sleep } from '../../libs/runtime/clock.js';
import { simulate } from './simulation.js';

const OUTAGES = {
  refuses: () => Promise.reject(new StoreUnavailableError('The store is down.')),
  hangs: () => new Promise<never>(() => undefined),
};

/** One replica with a one-hour token, whose account another replica can rotate. */
async function running() {
  const simulation = await simulate({ a: 'user-a' });
  const { moex, store, start, pass } = simulation;
  const broker = await start();
  await pass(0);
  const { read, list } = store;
  return {
    ...simulation,
    broker,
    passwordsSent: () => moex.logins.slice(1).map(({ ok }) => (ok ? 'new' : 'old')),
    breakStore: (fail: () => Promise<never>) => Object.assign(store, { read: fail, list: fail }),
    mendStore: () => Object.assign(store, { read, list }),
    rotateElsewhere: async () => {
      const { credentials, version } = await read('a');
      moex.password = 'rotated';
      await store.write('a', { ...credentials, password: 'rotated' }, version);
      broker.hear('credentials a');
    },
  };
}

describe.each(Object.entries(OUTAGES))('a change is announced while the store %s', (_, fail) => {
  test("an operator's renewal sends no password", async () => {
    const { broker, breakStore, rotateElsewhere, passwordsSent } = await running();
    breakStore(fail);
    await rotateElsewhere();

    expect(await broker.renew('resume')).toMatchObject({ code: 'store_unavailable' });
    expect(passwordsSent()).toEqual([]);
  });

  test("an operator's renewal works as soon as the store is back", async () => {
    const { broker, breakStore, mendStore, rotateElsewhere, passwordsSent, pass } = await running();
    breakStore(fail);
    await rotateElsewhere();
    await pass(7);
    mendStore();

    expect(await broker.renew('resume')).toBeUndefined();
    expect(passwordsSent()).toEqual(['new']);
  });
});

test("an operator's renewal waits for a slow read of an announced change", async () => {
  const { broker, store, clock, rotateElsewhere, passwordsSent } = await running();
  const { read } = store;
  store.read = (id) => sleep(clock, 1000).then(() => read(id));
  await rotateElsewhere();

  expect(await broker.renew('resume')).toBeUndefined();
  expect(passwordsSent()).toEqual(['new']);
});

test('a renewal that falls due waits until the change can be read', async () => {
  const { breakStore, mendStore, rotateElsewhere, passwordsSent, pass } = await running();
  breakStore(OUTAGES.refuses);
  await rotateElsewhere();
  await pass(3200);
  expect(passwordsSent()).toEqual([]);

  mendStore();
  await pass(10);
  expect(passwordsSent()).toEqual(['new']);
});
