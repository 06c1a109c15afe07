import { setTimeout as delay } from 'node:timers/promises';
import { startBare, startNginxServer, startVault } from './baselines.js';
import { interleave, load, ROUND, ROUNDS } from './load.js';
import { atLeast, atMost, short, whole, type Measure } from './row.js';
import { startSubject } from './subject.js';

export const reads: Measure = async function* (scratch) {
  const subject = await startSubject(scratch, {});
  const { site, body, read: broker } = subject;
  const beside = ({ url, pid }: { url: string; pid: number }) => ({
    ...broker,
    pid,
    url: url + new URL(broker.url).pathname,
  });
  const bare = beside(await startBare(site, body));

  const warm = await interleave({ broker, bare }, ROUNDS, ROUND);
  const rate = warm.ratio('broker', 'bare', 'perSecond');
  const tail = warm.ratio('broker', 'bare', 'p99Ms');
  const rates = `${warm.list('perSecond', whole)}; µs of processor each: ${warm.list('cpuUs', whole)}`;
  yield ['Token reads a second', `${short(rate)} of bare (${rates})`, ...atLeast(0.95, rate)];
  const tails = `${short(tail)} times bare (${warm.list('p99Ms', short)})`;
  yield ['p99 of a read, ms', tails, ...atMost(1.5, tail)];

  const calls = async () => (await subject.redisCalls()) + subject.upstream.counts.tokens;
  const before = await calls();
  const count = (await load(broker, { seconds: 3 })).perSecond * 3;
  const loaded = await calls();
  await delay(3000);
  const [busy, idle] = [loaded - before, (await calls()) - loaded];
  const figure = `${busy} during ${whole(count)} reads, and ${idle} in as long with none`;
  yield ['Calls to Redis or MOEX', figure, '0 per read', (busy - idle) / count < 0.0001];

  const cold = await interleave({ broker, bare }, 3, { seconds: 1, keepAlive: false });
  const share = short(cold.ratio('broker', 'bare', 'perSecond'));
  yield ['New connections a second', `${share} of bare (${cold.list('perSecond', whole)})`];

  const nginx = beside(await startNginxServer(site, body));
  const Vault = { ...broker, ...(await startVault(site, body)) };
  const peers = await interleave({ broker, nginx, Vault }, 1, ROUND);
  const [ofNginx, ofVault] = (['nginx', 'Vault'] as const).map((peer) =>
    short(peers.ratio('broker', peer, 'perSecond')),
  );
  yield [
    'Token reads beside the peers',
    `${ofVault} times a Vault KV read, ${ofNginx} of nginx (${peers.list('perSecond', whole)})`,
  ];
};
