import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { capturedLog } from '../../test/support/captured-log.js';
import { ManualClock } from '../../test/support/manual-clock.js';
import { Scratch } from '../../test/support/scratch.js';
import { Reloader } from './reloader.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

function rig(onDisk = 'first') {
  const file = join(scratch.directory(), 'file');
  writeFileSync(file, onDisk);
  const [clock, log] = [new ManualClock(), capturedLog()];
  const state = { inForce: 'first', brokenElsewhere: false };
  const reloader = new Reloader(log.logger, clock);
  const reload = () => {
    if (state.brokenElsewhere) throw new Error('broken');
    state.inForce = readFileSync(file, 'utf8');
  };
  reloader.watch({ name: 'thing', files: [file, undefined], reload });
  reloader.start();
  scratch.defer(() => reloader.stop());
  return { file, clock, state, reloader, levels: () => log.entries().map(({ level }) => level) };
}

test('waits for a file to rest, then reloads it once', async () => {
  const { file, clock, state, levels } = rig();
  for (const part of ['se', 'seco', 'second']) {
    writeFileSync(file, part);
    await clock.advance(500);
    expect(state.inForce).toBe('first');
  }
  await clock.advance(10_000);
  expect([state.inForce, levels()]).toEqual(['second', ['info']]);
});

test('catches a change made between the first reading and the watch', async () => {
  const { clock, state } = rig('changed during start-up');
  await clock.advance(500);
  expect(state.inForce).toBe('changed during start-up');
});

test('counts a missing file once, and keeps the old', async () => {
  const { file, clock, state, reloader, levels } = rig();
  rmSync(file);
  await clock.advance(10_000);
  expect([state.inForce, levels()]).toEqual(['first', ['error']]);
  expect(reloader.status()).toEqual([{ name: 'thing', failing: true, failures: 1 }]);
});

test('tries a failed reload again, though its files stay the same', async () => {
  const { file, clock, state, reloader, levels } = rig();
  state.brokenElsewhere = true;
  writeFileSync(file, 'second');
  await clock.advance(10_000);
  state.brokenElsewhere = false;
  await clock.advance(2000);
  expect([state.inForce, levels()]).toEqual(['second', ['error', 'info']]);
  expect(reloader.status()).toEqual([{ name: 'thing', failing: false, failures: 1 }]);
});

test('leaves alone what came from a pipe or a device', () => {
  const reloader = new Reloader(capturedLog().logger);
  const reload = jest.fn();
  reloader.watch({ name: 'thing', files: ['/dev/null'], reload });
  reloader.reloadAll();
  expect(reload).not.toHaveBeenCalled();
});
