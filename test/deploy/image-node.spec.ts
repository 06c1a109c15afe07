import { resolve } from 'node:path';
import { run } from '../support/child.js';
import { describeWith, IMAGE_NODE, program } from '../support/programs.js';

const LIMIT_MS = 1_200_000;

// The main job with every store and signer, and what leans on Node itself: TLS, HTTP and signals.
const END_TO_END = [
  'test/broker/end-to-end',
  'test/broker/access',
  'test/broker/lifecycle',
  'test/broker/limits',
  'test/broker/reading',
  'test/broker/reload',
  'test/api/events',
  'test/api/gateway',
  'test/signer/process',
  'test/demo/demo',
].map((name) => `${name}.spec.ts`);

describeWith(IMAGE_NODE)(`on ${IMAGE_NODE}, which the image runs`, () => {
  test(
    'the end-to-end tests pass',
    async () => {
      // Tests start the product with the Node that runs them.
      const jest = [resolve('node_modules/jest/bin/jest.js'), '--runInBand', '--runTestsByPath'];
      const options = { timeout: LIMIT_MS };
      const { code, stderr } = await run(program(IMAGE_NODE), [...jest, ...END_TO_END], options);
      if (code !== 0) throw new Error(stderr);
      expect(stderr).toContain(`Test Suites: ${END_TO_END.length} passed`);
    },
    LIMIT_MS,
  );
});
