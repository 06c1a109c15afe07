import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { mapLimited } from '../../libs/credentials/map-limited.js';
import { describeWith } from '../support/programs.js';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite } from '../support/site.js';
import { VaultServer } from '../support/vault-server.js';
import { waitFor } from '../support/wait-for.js';

const COUNT = 10_000;
const scratch = new Scratch();
afterAll(scratch.dispose);

describeWith('vault')('10,000 accounts in Vault', () => {
  it('are refreshed evenly over the interval', async () => {
    const vault = await VaultServer.start(scratch);
    const site = await startSite(scratch, { credentials: vault.credentials });
    // Malformed, so that each is read and none asks for a token.
    const ids = Array.from({ length: COUNT }, (_, index) => `bulk-${index}`);
    await mapLimited(ids, 16, (id) => vault.put(id, { login: 'x' }));
    const broker = await spawnReplica(site);
    await broker.token();
    await broker.reaches('healthy');

    const file = join(scratch.directory(), 'audit.log');
    await waitFor(() => broker.output().split('account is disabled').length > COUNT, 300_000);
    await vault.call('POST', 'sys/audit/file', { type: 'file', options: { file_path: file } });
    const seconds = await waitFor(async () => {
      await delay(5000);
      const reads = readFileSync(file, 'utf8')
        .split('\n')
        .filter((line) => line.includes('"type":"request"') && line.includes('moex/bulk-'));
      expect(reads.length).toBeGreaterThanOrEqual(COUNT);
      return reads.map((line) => /"time":"(.{19})/.exec(line)![1]!);
    }, 300_000);

    const perSecond = new Map<string, number>();
    for (const second of seconds) perSecond.set(second, (perSecond.get(second) ?? 0) + 1);
    // 417 fit 10,000 into 24 s. A slow machine can only lower the rate.
    expect(Math.max(...perSecond.values())).toBeLessThan(480);
  }, 900_000);
});
