import Sequencer from '@jest/test-sequencer';

const SLOW = /\/test\/(faults|packaging|deploy)\//;

/** Starts the slow files first. With no timings yet, Jest goes by size, and some of them are tiny. */
export default class SlowFirstSequencer extends Sequencer {
  sort(tests) {
    const sorted = super.sort(tests);
    const isSlow = ({ path }) => SLOW.test(path);
    return [...sorted.filter(isSlow), ...sorted.filter((each) => !isSlow(each))];
  }
}
