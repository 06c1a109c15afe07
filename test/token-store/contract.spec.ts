import { randomUUID } from 'node:crypto';
import { systemClock } from '../../libs/runtime/clock.js';
import { MemoryTokenStore } from '../../libs/token-store/memory-token-store.js';
import { TokenStoreError, type TokenStore } from '../../libs/token-store/token-store.js';
import { describeWith } from '../support/programs.js';
import { REDIS_SETUPS, type RedisSetup } from '../support/redis-setups.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { entries, MINUTE_MS, openRedisStore, put, valuesIn } from './open-store.js';

jest.setTimeout(180_000);

/** `pair` gives two replicas' views of one store. */
function keepsTheContract(pair: () => [TokenStore, TokenStore]) {
  let one: TokenStore, other: TokenStore, subject: string;
  beforeEach(() => {
    [one, other] = pair();
    subject = `account:${randomUUID()}`;
  });

  it('is available, and tells the time', () => {
    expect([one.available, one.lastError]).toEqual([true, undefined]);
    expect(Math.abs(one.epochMs() - Date.now())).toBeLessThan(MINUTE_MS);
  });

  it('gives back what was written, and leaves out what was not', async () => {
    const values = { a: { text: 'пароль "\n', list: [1, null] }, b: [] };
    await put(one, subject, entries(values));
    expect(await valuesIn(other, subject, 'a', 'absent', 'b')).toEqual(values);
    expect(await valuesIn(other, `${subject}-2`, 'a')).toEqual({});
  });

  it('replaces only the entries that a write names', async () => {
    await put(one, subject, entries({ a: 1, b: 1 }));
    await put(other, subject, entries({ b: 2 }));
    expect(await valuesIn(one, subject, 'a', 'b')).toEqual({ a: 1, b: 2 });
  });

  it('keeps names apart, whatever characters they have', async () => {
    const names = ['a', 'A', '{a}', '}:v:a', '*', '%2A', 'a b', 'a:b', 'a%3Ab', 'я', 'a\r\n'];
    const values = Object.fromEntries(names.map((name) => [name, name]));
    for (const name of names) await put(one, subject + name, entries({ ...values, own: name }));
    for (const name of names) {
      const found = await valuesIn(other, subject + name, ...names, 'own');
      expect(found).toEqual({ ...values, own: name });
    }
  });

  it('never lengthens a life, and shortens it by no more than the calls took', async () => {
    const startedAtMs = performance.now();
    const written = entries({ a: 1 });
    await put(one, subject, written);
    const read = await other.read(subject, ['a']);
    const lostMs = written.get('a')!.validUntilMs - read.get('a')!.validUntilMs;
    expect(lostMs).toBeGreaterThanOrEqual(0);
    expect(lostMs).toBeLessThan(performance.now() - startedAtMs + 5);
  });

  it('drops an entry when its life ends', async () => {
    await put(one, subject, new Map([...entries({ a: 1 }, 50), ...entries({ b: 1 }, -50)]));
    await waitFor(async () => (await other.read(subject, ['a', 'b'])).size === 0);
  });

  it('gives a lease to one of many askers, and to the next once it is released', async () => {
    const requesters = Array.from({ length: 20 }, (_, index) => (index % 2 ? one : other));
    const asked = await Promise.all(requesters.map((store) => store.lease(subject, MINUTE_MS)));
    const won = asked.filter((lease) => lease !== undefined);
    expect(won).toHaveLength(1);
    expect(await other.lease(`${subject}-2`, MINUTE_MS)).toBeDefined();
    await won[0]!.release();
    expect(await won[0]!.write(entries({ a: 1 }))).toBe(false);
    expect(await other.lease(subject, MINUTE_MS)).toBeDefined();
  });

  it('keeps a lease past its term while it is extended', async () => {
    const lease = (await one.lease(subject, 3000))!;
    const twin = `${subject}-2`;
    await one.lease(twin, 3000);
    await waitFor(async () => {
      await lease.extend();
      return (await other.lease(twin, MINUTE_MS)) !== undefined;
    });
    expect(await other.lease(subject, MINUTE_MS)).toBeUndefined();
    expect(await lease.extend()).toBe(true);
  });

  it("fences off a holder that wakes up late: it cannot touch its successor's work", async () => {
    const late = (await one.lease(subject, 20))!;
    const successor = await waitFor(async () => (await other.lease(subject, MINUTE_MS)) ?? false);
    if (!successor) throw new Error('No lease.');
    await successor.write(entries({ a: 'new' }));

    expect(await late.extend()).toBe(false);
    expect(await late.write(entries({ a: 'old', b: 'old' }))).toBe(false);
    await late.release();
    expect(await valuesIn(one, subject, 'a', 'b')).toEqual({ a: 'new' });
    expect(await successor.extend()).toBe(true);
  });

  it('erases entries, and voids a lease so that its holder cannot put them back', async () => {
    const lease = (await one.lease(subject, MINUTE_MS))!;
    await lease.write(entries({ a: 1, b: 1 }));
    await other.erase(subject, ['a', 'absent']);
    expect(await lease.extend()).toBe(true);
    await other.voidLease(subject);
    expect(await lease.write(entries({ a: 2 }))).toBe(false);
    expect(await valuesIn(one, subject, 'a', 'b')).toEqual({ b: 1 });
  });
}

describe('memory', () => {
  const store = new MemoryTokenStore(systemClock);
  keepsTheContract(() => [store, store]);
});

function keepsTheContractOn(server: string, name: keyof typeof REDIS_SETUPS) {
  const scratch = new Scratch();
  const open = (changes = {}) => openRedisStore(scratch, { ...redis.settings, ...changes });
  let redis: RedisSetup;
  let pair: [Awaited<ReturnType<typeof open>>, Awaited<ReturnType<typeof open>>];
  beforeAll(async () => {
    redis = await REDIS_SETUPS[name](scratch, server);
    pair = [await open(), await open()];
  });
  afterAll(scratch.dispose);

  keepsTheContract(() => pair);

  it('carries an announcement to the others, and not back to its sender', async () => {
    const [one, other] = pair;
    one.announce('tokens desk-a');
    await waitFor(() => expect(other.heard).toEqual(['tokens desk-a']));
    other.announce('tokens desk-b');
    await waitFor(() => expect(one.heard).toEqual(['tokens desk-b']));
  });

  it('takes many calls at once as soon as it is open', async () => {
    const store = await open();
    const subjects = Array.from({ length: 50 }, () => randomUUID());
    const leases = await Promise.all(subjects.map((each) => store.lease(each, MINUTE_MS)));
    expect(leases).not.toContain(undefined);
    store.close();
  });

  it('has asked for nothing that the documented ACL denies', async () => {
    for (const node of redis.nodes) expect(await node.call('ACL', 'LOG')).toEqual([]);
  });

  it.each([
    ['a wrong password', () => ({ password: 'marker-wrong' }), /WRONGPASS/],
    ['a prefix outside its ACL', () => ({ keyPrefix: 'other:' }), /NOPERM/],
    ['a server that it does not trust', () => ({ tls: {} }), /certificate/],
  ])('opens with %s, and names the cause', async (_, changes, cause) => {
    const store = await open(changes());
    expect(store.available).toBe(false);
    await waitFor(() => expect(store.lastError).toMatch(cause));
    await expect(store.read('a', ['a'])).rejects.toThrow(TokenStoreError);
    expect(store.logged.join('')).not.toContain('marker-');
    store.close();
  });

  it('fails within its deadline while the master is frozen, and works again after', async () => {
    const [one, other] = [await open({ timeoutSeconds: 1 }), await open({ timeoutSeconds: 1 })];
    const thaw = await (await redis.masterOf('moex-broker:{frozen}')).lose('frozen');
    await expect(one.lease('frozen', 100)).rejects.toThrow(TokenStoreError);
    // The others have a replica to turn to.
    if (name === 'standalone') await thaw();

    await waitFor(async () => {
      expect(await (await one.lease('frozen', 2000))?.write(entries({ a: 1 }))).toBe(true);
    }, 120_000);
    await waitFor(async () => {
      one.announce('tokens desk-a');
      expect(await valuesIn(other, 'frozen', 'a')).toEqual({ a: 1 });
      expect([one.available, other.heard[0]]).toEqual([true, 'tokens desk-a']);
    }, 120_000);
  });
}

for (const server of ['redis-server', 'valkey-server']) {
  for (const name of ['standalone', 'sentinel', 'cluster'] as const) {
    describeWith(server)(`${server}, ${name}, with TLS and an ACL user`, () =>
      keepsTheContractOn(server, name),
    );
  }
}
