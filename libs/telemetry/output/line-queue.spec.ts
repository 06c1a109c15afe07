import { ManualClock } from '../../../test/support/manual-clock.js';
import type { ShortWrite } from './destination.js';
import { LineQueue, MAX_QUEUED_LENGTH } from './line-queue.js';

/** A queue whose writes end when the test says so. */
function rig(batchLength = Infinity) {
  const clock = new ManualClock();
  const writes: { text: string; done: (short?: ShortWrite) => void }[] = [];
  const results: unknown[] = [];
  const destination = {
    batchLength,
    write: (text: string, done: () => void) => void writes.push({ text, done }),
    close: () => Promise.resolve(),
  };
  const queue = new LineQueue(destination, clock);
  const write = (...lines: string[]) => {
    for (const line of lines) queue.write(`${line}\n`, (failure) => results.push(failure ?? line));
  };
  const finish = (short?: ShortWrite) => writes.at(-1)!.done(short);
  return { clock, queue, write, finish, results, texts: () => writes.map(({ text }) => text) };
}

test('writes a lone line at once, and those that come meanwhile in one batch', () => {
  const { write, finish, texts, results } = rig();
  write('a', 'b', 'c');
  expect([texts(), results]).toEqual([['a\n'], []]);
  finish();
  finish();
  expect([texts(), results]).toEqual([
    ['a\n', 'b\nc\n'],
    ['a', 'b', 'c'],
  ]);
});

test('under load, holds lines back for a batch, unless somebody waits for them', async () => {
  const { clock, queue, write, finish, texts } = rig();
  for (let n = 0; n < 100; n++) {
    write('line');
    finish();
  }
  const atOnce = texts().length;
  expect(atOnce).toBeLessThan(25);
  await clock.advance(10);
  finish();
  expect([texts().length, texts().join('')]).toEqual([atOnce + 1, 'line\n'.repeat(100)]);

  for (const line of ['first', 'second']) {
    write(line);
    queue.expedite();
  }
  await clock.advance(0);
  expect(texts().slice(atOnce + 1)).toEqual(['first\nsecond\n']);
});

test('behind a stalled write, keeps a bounded queue, and takes lines again when half is gone', async () => {
  const { clock, queue, write, finish, results } = rig(MAX_QUEUED_LENGTH / 8);
  const line = 'x'.repeat(MAX_QUEUED_LENGTH / 8 - 1);
  write(...Array(10).fill(line));
  await clock.advance(7000);
  expect([queue.delayMs, results]).toEqual([7000, Array(2).fill({ cause: 'queue_full' })]);

  const fullness = [1, 2, 3, 4].map(() => (finish(), queue.isFull));
  expect(fullness).toEqual([true, true, true, false]);
});

test('after a short write, tells whole lines from the half one, and ends that first', () => {
  const { write, finish, texts, results } = rig();
  write('a', 'две', 'three', 'four');
  finish();
  finish({ cause: 'ENOSPC', writtenBytes: 9 });
  write('five');
  finish({ cause: 'ENOSPC', writtenBytes: 0 });
  write('six');
  finish();
  write('seven');

  const lost = { cause: 'ENOSPC' };
  expect(results).toEqual(['a', 'две', { ...lost, fragment: 'th' }, lost, lost, 'six']);
  expect(texts().slice(-2)).toEqual(['\nsix\n', 'seven\n']);
});

test('closing waits a second for a stalled write, then reports every line as unwritten', async () => {
  const { clock, queue, write, results } = rig();
  write('a', 'b');
  const closed = queue.close();
  await clock.advance(999);
  expect(results).toEqual([]);
  await clock.advance(1);
  await closed;
  write('c');
  expect(results).toEqual(Array(3).fill({ cause: 'shutdown' }));
});
