import { createHmac } from 'node:crypto';
import { readFileSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { capturedLog } from '../../test/support/captured-log.js';
import { ManualClock } from '../../test/support/manual-clock.js';
import { Scratch } from '../../test/support/scratch.js';
import { Secret } from '../config/secret.js';
import { callbackOutput } from '../telemetry/output/line-output.js';
import { AuditSettings } from './audit-settings.js';
import { AuditTrail, type TrailOptions } from './audit-trail.js';
import { ChainKey } from './line-format.js';
import { openAuditTrail } from './open-audit-trail.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const settingsOf = (given: Partial<AuditSettings>) => Object.assign(new AuditSettings(), given);

async function open(given: Partial<AuditSettings>, output?: (line: string) => void) {
  const audit = await openAuditTrail(settingsOf(given), { logger: capturedLog().logger, output });
  scratch.defer(() => audit.close());
  return audit;
}

function rig(options: Partial<TrailOptions> = {}) {
  const [clock, lines, texts] = [new ManualClock(), [] as any[], [] as string[]];
  const disk = { isFull: false };
  const output = callbackOutput((line) => {
    if (disk.isFull) throw Object.assign(new Error(), { code: 'ENOSPC' });
    texts.push(line);
    lines.push(JSON.parse(line));
  });
  return { clock, lines, texts, disk, audit: new AuditTrail({ output, clock, ...options }) };
}

test('writes a refusal at once, and its repeats as one line with a count', async () => {
  const { clock, lines, audit } = rig();
  for (let n = 0; n < 5; n++) audit.refusal({ reason: 'forbidden' }, { url: `/${n}` });
  expect(lines).toMatchObject([{ stream: 'audit', event: 'refused', url: '/0', count: 1 }]);
  await clock.advance(10_000);
  audit.refusal({ reason: 'forbidden' });
  expect(lines.map(({ count }) => count)).toEqual([1, 4, 1]);
  expect(audit.refusals.get('forbidden')).toBe(6);
});

test('a flood of different refusals makes few lines, and loses no count', async () => {
  const { lines, audit } = rig();
  for (let serial = 0; serial < 5000; serial++) audit.refusal({ reason: 'forbidden', serial });
  await audit.close();
  expect(lines.pop().event).toBe('audit_closed');
  expect([lines.length, lines.reduce((sum, { count }) => sum + count, 0)]).toEqual([202, 5000]);
});

test('a hash is what the manual says: the HMAC of the text before it', () => {
  const key = 'k'.repeat(32);
  const { texts, lines, audit } = rig({ key: new ChainKey(key) });
  audit.record('event', { consumer: 'отчёты' });
  audit.record('event', {});

  const hashes = texts.map((text) =>
    createHmac('sha256', key).update(text.split(',"hash":')[0]!).digest('hex').slice(0, 32),
  );
  expect(lines).toMatchObject([
    { v: 1, seq: 1, prev: '0'.repeat(32), hash: hashes[0] },
    { v: 1, seq: 2, prev: hashes[0], hash: hashes[1] },
  ]);
});

test('reports a long outage in one line, without waiting for another event', async () => {
  const log = capturedLog();
  const { clock, lines, disk, audit } = rig({ fallback: log.logger });
  audit.record('before', {});
  disk.isFull = true;
  for (let n = 0; n < 3; n++) {
    audit.record('during', { n });
    await clock.advance(5000);
  }
  expect(audit.head).toMatchObject({ seq: 1 });
  disk.isFull = false;
  await clock.advance(1000);

  expect(lines).toMatchObject([
    { event: 'before' },
    { event: 'audit_lost', count: 3, cause: 'ENOSPC', ranges: [[2, lines[1].seq - 1]] },
  ]);
  expect([audit.writeFailures, log.entries().map((entry) => entry.audit.n)]).toEqual([
    3,
    [0, 1, 2],
  ]);
});

test('a line that must come first is refused only under audit.required', async () => {
  const [lenient, strict] = [rig(), rig({ required: true })];
  await strict.audit.recordFirst('event', {});
  lenient.disk.isFull = strict.disk.isFull = true;

  await lenient.audit.recordFirst('event', {});
  await expect(strict.audit.recordFirst('event', {})).rejects.toMatchObject({
    status: 503,
    code: 'audit_unavailable',
  });
});

test('keeps a private file through log rotation, one line an event', async () => {
  const file = join(scratch.directory(), 'audit.log');
  const audit = await open({ file, required: true });
  renameSync(file, `${file}.1`);
  await audit.recordFirst('event', { url: '\n{"forged":1}\r\x1b[2J' });
  expect(readFileSync(file, 'utf8')).toMatch(/^\P{Cc}+\n$/u);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test('on standard output, a head file ties one process to the next', async () => {
  const [headFile, lines] = [join(scratch.directory(), 'head'), [] as any[]];
  for (let start = 0; start < 2; start++) {
    const audit = await open({ headFile }, (line) => lines.push(JSON.parse(line)));
    audit.record('event', {});
    await audit.close();
  }
  expect(lines[2]).toMatchObject({ seq: 3, follows: lines[1].chain, prev: lines[1].hash });
});

test('a wrong path stops start-up, and a full disk does not', async () => {
  const folder = scratch.directory();
  const absent = join(folder, 'gone/file');
  await expect(open({ file: absent })).rejects.toThrow(/audit.file: cannot write .*ENOENT/);
  await expect(open({ file: folder })).rejects.toThrow(/audit.file: cannot write .*EISDIR/);
  await expect(open({ headFile: absent })).rejects.toThrow('audit.headFile: cannot write');

  symlinkSync('/dev/full', join(folder, 'full'));
  const audit = await open({ file: join(folder, 'full'), required: true });
  await expect(audit.recordFirst('event', {})).rejects.toThrow('cannot be written');
});

test('a key that could be guessed is a mistake', () => {
  expect(settingsOf({ key: Secret.of('password') }).mistakes()).toEqual([
    ['key', expect.stringContaining('openssl rand')],
  ]);
});
