import { startBare } from './baselines.js';
import { LOAD_CORE, pin, residentMb, SERVER_CORE } from './cores.js';
import { interleave, load, median, ROUND, ROUNDS } from './load.js';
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

export const scale: Measure = async function* (scratch) {
  const one = await startSubject(scratch, {});
  const many = await startSubject(scratch, AT_SCALE);
  const [before, startedAtMs] = [many.upstream.counts.tokens, performance.now()];
  // Out of its turn the large broker leaves the core, or its renewals would slow both alike.
  const largeOn = (core: string) => () => pin(many.read.pid, core);
  const targets = {
    one: { ...one.read, prepare: largeOn(LOAD_CORE) },
    many: { ...many.read, prepare: largeOn(SERVER_CORE) },
  };
  const results = await interleave(targets, ROUNDS, ROUND);
  const renewals =
    ((many.upstream.counts.tokens - before) * 1000) / (performance.now() - startedAtMs);
  const ratio = results.ratio('many', 'one', 'perSecond');
  const figure = `${short(ratio)} of the one-account rate, at ${short(renewals)} renewals a second`;
  yield ['Reads with 1,000 accounts and 200 consumers', figure, ...atLeast(0.9, ratio)];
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

/** An idle broker's calls to Redis are counted in the same two minutes. */
export const memory: Measure = async function* (scratch) {
  const idle = await startSubject(scratch, { accounts: 1000 });
  pin(idle.read.pid, LOAD_CORE);
  const subject = await startSubject(scratch, AT_SCALE);
  const bare = await startBare(subject.site, subject.body);
  const [callsBefore, startedAtMs] = [await idle.redisCalls(), performance.now()];
  const samples = { broker: [] as number[], bare: [] as number[] };
  for (let passed = 0; passed < SOAK_SECONDS; passed += 10) {
    await load(subject.read, { seconds: 7 });
    samples.broker.push(residentMb(subject.read.pid));
    await subject.broker.metrics();
    await load({ ...subject.read, ...bare, url: `${bare.url}/` }, { seconds: 3 });
    samples.bare.push(residentMb(bare.pid));
  }

  const [broker, floor] = [median(samples.broker), median(samples.bare)];
  const figure = `${short(broker / floor)} times bare (${whole(broker)} MB, bare ${whole(floor)} MB)`;
  yield ['Resident memory with 1,000 accounts', figure, ...atMost(1.5, broker / floor)];
  const parts = [0, 3, 6, 9].map((from) => median(samples.broker.slice(from, from + 3)));
  const flat = parts[3]! <= parts[1]! * 1.05;
  yield ['The same, in each half minute', `${parts.map(whole).join(', ')} MB`, 'flat', flat];

  const minutes = (performance.now() - startedAtMs) / 60_000;
  const rate = ((await idle.redisCalls()) - callsBefore) / 1000 / minutes;
  yield ['Redis round trips per account and idle minute', short(rate), ...atMost(1, rate)];
};
