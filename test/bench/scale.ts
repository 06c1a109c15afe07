import { startBare } from './baselines.js';
import { LOAD_CORE, pin, residentMb, SERVER_CORE } from './cores.js';
import { load, median } from './load.js';
import { atLeast, atMost, short, whole, type Measure } from './row.js';
import { startSubject } from './subject.js';

// As long as a replica takes to compare every account with Redis once.
const SOAK_SECONDS = 120;

/** Five-minute tokens. The first ones are of all ages, so that renewals run from the start. */
const AT_SCALE = {
  accounts: 1000,
  consumers: 200,
  lifetimeOf: (issued: number) => (issued < 1000 ? 20 + ((issued * 7) % 280) : 300),
};

/** One soak gives the rate, the memory, and an idle broker's calls to Redis. */
export const scale: Measure = async function* (scratch) {
  const idle = await startSubject(scratch, { accounts: 1000 });
  pin(idle.read.pid, LOAD_CORE);
  const one = await startSubject(scratch, {});
  const many = await startSubject(scratch, AT_SCALE);
  const bare = await startBare(many.site, many.body);
  const before = { calls: await idle.redisCalls(), tokens: many.upstream.counts.tokens };
  const startedAtMs = performance.now();
  const samples = { ratio: [] as number[], broker: [] as number[], bare: [] as number[] };
  for (let passed = 0; passed < SOAK_SECONDS; passed += 10) {
    pin(many.read.pid, SERVER_CORE);
    const { perSecond } = await load(many.read, { seconds: 4 });
    samples.broker.push(residentMb(many.read.pid));
    await many.broker.metrics();
    // Out of its turn the large broker leaves the core, or its renewals would slow both alike.
    pin(many.read.pid, LOAD_CORE);
    samples.ratio.push(perSecond / (await load(one.read, { seconds: 4 })).perSecond);
    await load({ ...many.read, ...bare, url: `${bare.url}/` }, { seconds: 2 });
    samples.bare.push(residentMb(bare.pid));
  }
  const seconds = (performance.now() - startedAtMs) / 1000;

  const ratio = median(samples.ratio);
  const renewals = short((many.upstream.counts.tokens - before.tokens) / seconds);
  const share = `${short(ratio)} of the one-account rate, at ${renewals} renewals a second`;
  yield ['Reads with 1,000 accounts and 200 consumers', share, ...atLeast(0.9, ratio)];

  const [broker, floor] = [median(samples.broker), median(samples.bare)];
  const figure = `${short(broker / floor)} times bare (${whole(broker)} MB, bare ${whole(floor)} MB)`;
  yield ['Resident memory with 1,000 accounts', figure, ...atMost(1.5, broker / floor)];
  const parts = [0, 3, 6, 9].map((from) => median(samples.broker.slice(from, from + 3)));
  const flat = parts[3]! <= parts[1]! * 1.05;
  yield ['The same, in each half minute', `${parts.map(whole).join(', ')} MB`, 'flat', flat];

  const rate = ((await idle.redisCalls()) - before.calls) / 1000 / (seconds / 60);
  yield ['Redis round trips per account and idle minute', short(rate), ...atMost(1, rate)];
};

export const start: Measure = async function* (scratch) {
  const seconds = [];
  let due: number[] = [];
  for (const accounts of [100, 1000, 10_000]) {
    const { coldStartSeconds, broker } = await startSubject(scratch, { accounts });
    seconds.push(coldStartSeconds);
    const { body } = await broker.admin.get('/v1/accounts');
    due = body.accounts.map((each: any) => Math.floor(Date.parse(each.next_attempt_at) / 1000));
    await scratch.dispose();
  }
  const [small = 0, middle = 0, large = 0] = seconds;
  const [early, late] = [(middle - small) / 0.9, (large - middle) / 9];
  const figure = `${seconds.map((each) => each.toFixed(1)).join(', ')} s: ${short(early)}, then ${short(late)} ms per added account`;
  yield [
    'Cold start to all tokens: 100, 1,000, 10,000 accounts',
    figure,
    'linear',
    late <= early * 1.25,
  ];

  const perSecond = new Map<number, number>();
  for (const second of due) perSecond.set(second, (perSecond.get(second) ?? 0) + 1);
  const busiest = Math.max(...perSecond.values());
  const spread = `over ${Math.max(...due) - Math.min(...due)} s, at most ${busiest} in one second`;
  yield ['The next 10,000 renewals, with one-hour tokens', spread, 'spread out', busiest < 100];
};
