import { setTimeout as delay } from 'node:timers/promises';
import { interleave, ROUND, ROUNDS } from './load.js';
import { atLeast, short, whole, type Measure } from './row.js';
import { startSubject } from './subject.js';

// Long enough for V8's full collection in an idle process, which is what slows `nextTick` down.
const IDLE_MS = 12_000;

/** Each trick must pay for itself: reads with it, against a broker that has it taken out. */
export const tricks: Measure = async function* (scratch) {
  const without = async (trick: string) =>
    (await startSubject(scratch, { flags: ['--import', `./test/bench/without-${trick}.mjs`] }))
      .read;
  const targets = {
    on: (await startSubject(scratch, {})).read,
    'no shortcut': await without('shortcut'),
    'no kept tick': await without('kept-tick'),
  };
  await delay(IDLE_MS);
  const results = await interleave(targets, ROUNDS, ROUND);
  for (const [trick, off] of [
    ['the shortcut ahead of the router', 'no shortcut'],
    ['the kept tick', 'no kept tick'],
  ] as const) {
    const ratio = results.ratio(off, 'on', 'cpuUs');
    const figure = `${short(ratio)} times the processor time (µs each: ${results.list('cpuUs', short)}; a second: ${results.list('perSecond', whole)})`;
    yield [`A read without ${trick}`, figure, ...atLeast(1.05, ratio)];
  }
};
