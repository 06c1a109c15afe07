import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:https';
import { setTimeout as delay } from 'node:timers/promises';
import { startNginx, tlsListener } from '../support/nginx.js';
import { freePort } from '../support/scratch.js';
import type { Site } from '../support/site.js';
import { startBareProxy, startNginxProxy } from './baselines.js';
import { startDelayingRelay } from './delaying-relay.js';
import { interleave, load, median, ROUND, ROUNDS } from './load.js';
import { atLeast, short, whole, type Measure } from './row.js';
import { startSubject } from './subject.js';

const ROUND_TRIP_MS = 20;
const LONE_CALLS = 7;
// Longer than a used connection may be reused.
const LONE_PAUSE_MS = 1500;
const TRADE = 'x'.repeat(500);

/** MOEX's API as nginx over TLS, with a 1 KB reply. */
async function startApi(site: Site) {
  const port = await freePort();
  await startNginx(
    site.scratch,
    `keepalive_requests 100000000;
    server { ${tlsListener(port, site.identities.signer.files)} return 200 '${'y'.repeat(1024)}'; }`,
  );
  return port;
}

export const gateway: Measure = async function* (scratch) {
  const apiAt = async (site: Site) => `https://127.0.0.1:${await startApi(site)}`;
  const { site, body, apiUrl, gateway: through } = await startSubject(scratch, { apiAt });
  const token = JSON.parse(body).access_token;
  const proxies = [
    await startBareProxy(site, token, apiUrl),
    await startNginxProxy(site, token, apiUrl),
  ];
  const post = ['-p', site.write('trade', TRADE), '-T', 'application/octet-stream'];

  for (const [calls, args] of [
    ['GETs', []],
    ['500-byte POSTs', post],
  ] as [string, string[]][]) {
    const broker = { ...through, args };
    const [bare, nginx] = proxies.map(({ url, pid }) => ({ ...broker, url: `${url}/trades`, pid }));
    const results = await interleave({ broker, bare: bare! }, ROUNDS, ROUND);
    const ratio = results.ratio('broker', 'bare', 'perSecond');
    const rates = `${results.list('perSecond', whole)}, nginx ${whole((await load(nginx!, ROUND)).perSecond)}`;
    const figure = `${short(ratio)} of the bare proxy (${rates}; µs of processor each: ${results.list('cpuUs', whole)})`;
    yield [`Gateway ${calls} a second`, figure, ...atLeast(0.8, ratio)];
  }
};

export const latency: Measure = async function* (scratch) {
  const apiAt = async (site: Site) =>
    `https://${await startDelayingRelay(scratch, await startApi(site), ROUND_TRIP_MS)}`;
  const { site, apiUrl, gateway: through } = await startSubject(scratch, { apiAt });
  const pem = readFileSync(through.pem);
  const agent = new Agent({ keepAlive: true, ca: site.ca.cert, cert: pem, key: pem });
  scratch.defer(() => agent.destroy());
  const timeOf = async (url: string) => {
    const startedAtMs = performance.now();
    const [reply] = await once(request(url, { method: 'POST', agent }).end(TRADE), 'response');
    if (reply.statusCode !== 200) throw new Error(`${url} answered ${reply.statusCode}.`);
    await once(reply.resume(), 'end');
    return performance.now() - startedAtMs;
  };

  const times = { gateway: [] as number[], direct: [] as number[] };
  for (let call = 0; call <= LONE_CALLS; call += 1) {
    times.gateway.push(await timeOf(through.url));
    times.direct.push(await timeOf(`${apiUrl}/trades`));
    await delay(LONE_PAUSE_MS);
  }
  // The first call of each opens the connections.
  const [ms, directMs] = [median(times.gateway.slice(1)), median(times.direct.slice(1))];
  yield [
    `A lone POST, ${ROUND_TRIP_MS} ms of round trip from MOEX`,
    `${short(ms / directMs)} times a direct call on a warm connection (${short(ms)} ms, direct ${short(directMs)} ms)`,
    'one round trip',
    ms - directMs < ROUND_TRIP_MS / 2,
  ];
};
