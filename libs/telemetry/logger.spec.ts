import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { capturedLog } from '../../test/support/captured-log.js';
import { run } from '../../test/support/child.js';
import { Scratch } from '../../test/support/scratch.js';
import { waitFor } from '../../test/support/wait-for.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const failure = Object.assign(new Error('failed'), { code: 'E', command: ['auth', 'marker'] });

test.each([
  { password: 'marker' },
  { account: { client_secret: 'marker' } },
  { request: { headers: { authorization: 'marker' } } },
  { error: failure },
  { err: failure },
])('keeps the secret of %j out of the line', (fields) => {
  const { logger, lines, entries } = capturedLog();
  logger.warn(fields, 'fixed\nmessage');
  expect(lines).toEqual([expect.stringMatching(/^(?!.*marker).*\n$/)]);
  expect(entries()).toMatchObject([{ level: 'warn', msg: 'fixed\nmessage' }]);
});

describe('standard output, in the built code', () => {
  const piped = (destination: string, ending = 'await closeStandardStreams();', lines = 100) =>
    run('sh', ['-c', `"$0" --input-type=module ${destination}`, process.execPath], {
      input: `
        const { createLogger, STANDARD_LOG } = await import('./dist/libs/telemetry/logger.js');
        const { closeStandardStreams } = await import('./dist/libs/telemetry/output/standard-streams.js');
        const fs = await import('node:fs');
        const logger = createLogger('info');
        for (let n = 0; n < ${lines}; n++) logger.info({ n, text: 'x'.repeat(9000) }, 'line');
        ${ending}
        console.error(STANDARD_LOG.lostLines);`,
    });
  const parsed = (text: string) =>
    text
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));

  test('loses and mixes no line behind a slow reader', async () => {
    const { stdout } = await piped('| (read -r first; sleep 0.3; cat)', '');
    expect(parsed(stdout).map(({ n }) => n)).toEqual([...Array(100).keys()].slice(1));
  });

  test('says how many lines it dropped, once it can write again', async () => {
    const flag = join(scratch.directory(), 'queued');
    const { stdout, stderr } = await piped(
      `| (until [ -e ${flag} ]; do sleep 0.05; done; cat)`,
      `fs.writeFileSync('${flag}', '');`,
      600,
    );
    const lines = parsed(stdout);
    const report = lines.pop();
    expect(report).toMatchObject({ msg: 'log lines were lost', cause: 'queue_full' });
    expect([report.count, Number(stderr)]).toEqual([600 - lines.length, 600 - lines.length]);
  });

  test.each(['> /dev/full', '| true'])('carries on under %s, and counts', async (destination) => {
    expect(Number((await piped(destination)).stderr)).toBeGreaterThan(90);
  });

  test('the last lines before a crash reach a file', async () => {
    const file = join(scratch.directory(), 'out.log');
    await piped(`> ${file}`, 'throw new Error();', 5);
    await waitFor(() => expect(parsed(readFileSync(file, 'utf8'))).toHaveLength(5));
  });
});
