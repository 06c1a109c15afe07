import { capturedLog } from '../../test/support/captured-log.js';
import { run } from '../../test/support/child.js';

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
  const script = `
    const { createLogger } = await import('./dist/libs/telemetry/logger.js');
    const { AuditTrail, auditSink } = await import('./dist/libs/audit/audit-trail.js');
    const logger = createLogger('info');
    const audit = new AuditTrail(auditSink({}), logger);
    process.stdout.write('');
    for (let n = 0; n < 100; n++) {
      audit.record('event', { text: 'x'.repeat(9000) });
      logger.info('line');
    }
    console.error(audit.writeFailures);
    process.exit(0);`;
  const piped = (destination: string) =>
    run('sh', ['-c', `"$0" --input-type=module ${destination}`, process.execPath], {
      input: script,
    });

  test('loses and mixes no line behind a slow reader', async () => {
    const { stdout } = await piped('| (read -r first; sleep 0.3; cat)');
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toHaveLength(199);
  });

  test.each(['> /dev/full', '| true'])('carries on under %s, and counts', async (destination) => {
    expect(Number((await piped(destination)).stderr)).toBeGreaterThan(90);
  });
});
