import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describeWith } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { startFleet } from './fleet.js';
import { outlastTokens, overtakeHolder } from './proofs.js';
import { SCENARIO_MS } from './suite.js';

jest.setTimeout(SCENARIO_MS);
const scratch = new Scratch();
afterEach(scratch.dispose);

/** A copy of the build with one passage replaced. Returns its command. */
function brokenBuild(file: string, passage: string, replacement: string) {
  const root = scratch.directory();
  for (const part of ['package.json', 'dist/apps', 'dist/libs'])
    cpSync(part, join(root, part), { recursive: true });
  symlinkSync(resolve('node_modules'), join(root, 'node_modules'));
  const path = join(root, 'dist', file);
  const pieces = readFileSync(path, 'utf8').split(passage);
  if (pieces.length !== 2) throw new Error(`${file} no longer has this exactly once: ${passage}`);
  writeFileSync(path, pieces.join(replacement));
  return join(root, 'dist/apps/cli/main.js');
}

describeWith('vault')('the checker', () => {
  it('finds a second renewal once the fence is broken', async () => {
    const fence = `if redis.pcall('GET', KEYS[1]) ~= ARGV[1] then return 0 end`;
    const cli = brokenBuild('libs/token-store/redis/scripts.js', fence, '');
    const fleet = await startFleet(scratch, { cli });
    await overtakeHolder(fleet);
    expect(fleet.observer.closeHistory().map(({ rule }) => rule)).toContain('extra renewal');
  });

  it('finds an expired token once the expiry check is broken', async () => {
    const check = 'msLeft(token, this.clock.monotonicMs()) > 0';
    const cli = brokenBuild('apps/broker/core/tokens/token-reader.js', check, 'true');
    const fleet = await startFleet(scratch, { cli });
    await fleet.observer.recovery();
    await outlastTokens(fleet, 'passport', 'down');
    expect(fleet.observer.closeHistory().map(({ rule }) => rule)).toContain('expired token');
  });
});
