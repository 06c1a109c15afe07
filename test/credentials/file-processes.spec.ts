import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { start, type Child } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { account, fileSection, openStore } from './stores.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

async function counter() {
  const section = fileSection(scratch);
  const store = await openStore(scratch, section);
  await store.write('counter', account('0'), 0);
  const script = ['test/credentials/counting-writer.mjs', section.directory, section.keyFile];
  return {
    section,
    store,
    startWriter: (writes: number) => start(scratch, process.execPath, [...script, String(writes)]),
    value: async () => Number((await store.read('counter'))?.credentials?.password),
  };
}

const acknowledged = (writer: Child) => writer.stdout.split('\n').slice(0, -1).map(Number);

it('loses no update between four processes, while the key rotates under them', async () => {
  const { section, store, startWriter, value } = await counter();
  const writers = [1, 2, 3, 4].map(() => startWriter(40));
  await writers[0]!.printed(/\d\n/);
  for (let turn = 0; turn < 10; turn++) {
    const keys = `${KeyRing.generateKey()}\n${readFileSync(section.keyFile, 'utf8')}`;
    writeFileSync(`${section.keyFile}.new`, keys);
    renameSync(`${section.keyFile}.new`, section.keyFile);
    expect((await store.reseal!()).damaged).toEqual([]);
  }

  expect(await Promise.all(writers.map((each) => each.exited))).toEqual([0, 0, 0, 0]);
  expect(new Set(writers.flatMap(acknowledged)).size).toBe(160);
  expect(await value()).toBe(160);
});

it('loses no acknowledged write to 50 kills, and is never wedged', async () => {
  const { startWriter, value } = await counter();
  for (let kill = 0; kill < 50; kill++) {
    const writer = startWriter(Infinity);
    await writer.printed(/\d\n/);
    await delay(kill % 7);
    await writer.stop('SIGKILL');
    // The write in flight may have landed unacknowledged.
    expect([0, 1]).toContain((await value()) - acknowledged(writer).at(-1)!);
  }
}, 240_000);
