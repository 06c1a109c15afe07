import { execFileSync } from 'node:child_process';
import { readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { call, startCall } from '../api/raw-call.js';
import { signerRig } from '../signer/signer-rig.js';
import { CLI, start, type Child } from '../support/child.js';
import { spawnReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { audit, entriesOf, linesOf, textOf } from './audit-files.js';

const TRADE = { method: 'POST', body: 'trade' };
const scratch = new Scratch();
let site: Site;
let file: string;

beforeEach(async () => {
  site = await startSite(scratch);
  file = join(scratch.directory(), 'audit.log');
});
afterEach(scratch.dispose);

const writerOf = ({ process: { pid } }: Child) =>
  Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));
const reachedMoex = () => site.sandbox.endpoints.api.requests;
const verify = (...args: string[]) => audit(['verify', ...args]);

/** Each returns its cure. A stopped process stands for one that is blocked in a system call. */
const FAULTS: Record<string, (child: Child) => () => void> = {
  full() {
    renameSync(file, `${file}.kept`);
    symlinkSync('/dev/full', file);
    return () => renameSync(`${file}.kept`, file);
  },
  hung(child) {
    const pid = writerOf(child);
    const resume = () => void process.kill(pid, 'SIGCONT');
    process.kill(pid, 'SIGSTOP');
    scratch.defer(() => child.process.exitCode ?? resume());
    return resume;
  },
};

async function servesAsUsual(broker: Replica) {
  await broker.admin.get('/v1/tokens/desk-a').expect(200);
  const { token_id } = await broker.token();
  const reply = await broker.reader.post('/v1/tokens/desk-a/rejections').send({ token_id });
  expect([reply.status, reply.body.token_id === token_id]).toEqual([200, false]);
  expect(await call(broker, '/reports')).toMatchObject({ status: 200 });
}

test.each(['a file', 'standard output'])(
  'kill -9 in the middle of a trade leaves its trace in %s',
  async (place) => {
    const broker = await spawnReplica(site, {
      audit: place === 'a file' ? { file, required: true } : {},
    });
    const held = site.sandbox.endpoints.api.hold();
    const headers = { 'x-request-id': 'trade-1' };
    startCall(broker, '/trades?marker', { method: 'POST', headers }).outgoing.end('marker');
    await held.arrived;
    if (place === 'a file') process.kill(writerOf(broker.child), 'SIGKILL');
    await broker.child.stop('SIGKILL');
    held.release();

    const lines = place === 'a file' ? entriesOf(file) : broker.audit();
    expect(lines).toMatchObject([
      {
        ...{ event: 'call_started', consumer: 'reader', request_id: 'trade-1' },
        ...{ account: 'desk-a', method: 'POST', path: '/v1/gateway/desk-a/trades' },
      },
    ]);
    expect(JSON.stringify(lines)).not.toContain('marker');
  },
);

describe.each(Object.keys(FAULTS))('while the audit disk is %s', (fault) => {
  test('audit.required refuses changes and nothing else, until it is cured', async () => {
    const broker = await spawnReplica(site, { audit: { file, required: true } });
    const { version } = await broker.reaches('healthy');
    const cure = FAULTS[fault]!(broker.child);

    const refused = { status: 503, code: 'audit_unavailable', outcome: 'not-sent' };
    const disguised = { headers: { 'x-http-method-override': 'DELETE' } };
    expect(await call(broker, '/trades', TRADE)).toMatchObject(refused);
    expect(await call(broker, '/trades', disguised)).toMatchObject(refused);
    const put = await broker.admin.put('/v1/accounts/desk-a').send(credentialsOf('desk-a'));
    expect([put.status, put.body.code]).toEqual([503, 'audit_unavailable']);
    await broker.admin.delete('/v1/accounts/desk-a').expect(503);
    expect([reachedMoex(), (await broker.status()).version]).toEqual([0, version]);
    await servesAsUsual(broker);

    cure();
    await waitFor(async () => (await call(broker, '/trades', TRADE)).status === 200);
    expect(await broker.child.stop('SIGTERM')).toBe(0);
    const { code, stdout } = await verify(file);
    expect([code, stdout]).toEqual(
      fault === 'hung'
        ? [0, expect.stringContaining('The trail is whole')]
        : [
            1,
            expect.stringMatching(/: lost: the service itself reports .*ENOSPC.*--allow lost\.$/ms),
          ],
    );
  });

  test('by default everything goes on, shutdown too, and the lines go to the log', async () => {
    const broker = await spawnReplica(
      site,
      { audit: { file } },
      { env: { UV_THREADPOOL_SIZE: '1' } },
    );
    FAULTS[fault]!(broker.child);

    expect(await call(broker, '/trades', TRADE)).toMatchObject({ status: 200 });
    await broker.admin.put('/v1/accounts/desk-a').send(credentialsOf('desk-a')).expect(200);
    await servesAsUsual(broker);
    const sign =
      fault === 'hung' ? 'output_delay_seconds{output="audit"}' : 'audit_write_failures_total';
    expect(await broker.metric(sign)).toBeGreaterThan(0);

    expect(await broker.child.stop('SIGTERM')).toBe(0);
    const logged = broker.log().filter(({ msg }) => msg === 'audit line not written');
    expect(logged.filter((line) => line.audit.event === 'gateway_call')).toHaveLength(2);
  });

  test('a signer withholds signatures only under audit.required', async () => {
    const rig = await signerRig(scratch);
    for (const required of [false, true]) {
      rmSync(file, { force: true });
      const config = rig.configure({ audit: { file, required } });
      const child = start(scratch, process.execPath, [CLI, 'signer', '--config', config]);
      const post = rig.connect((await child.printed(/"url":"([^"]+)"/))[1]!);
      expect(await post()).toMatchObject({ status: 200 });
      await waitFor(() => linesOf(file).length === 1);
      FAULTS[fault]!(child);

      const { status, signature } = await post();
      expect([status, typeof signature]).toEqual(required ? [503, 'undefined'] : [200, 'string']);
      expect(await child.stop('SIGTERM')).toBe(0);
    }
  });
});

test('a broker starts, serves and stops though its first access to the disk never ends', async () => {
  const headFile = `${file}.head`;
  const broker = await spawnReplica(site, { audit: { file } });
  renameSync(file, `${file}.1`);
  // To open a named pipe that has no other end blocks in the kernel.
  execFileSync('mkfifo', [file, headFile]);
  const late = await spawnReplica(site, { audit: { file: `${file}.1`, headFile } });
  expect(late.output()).toContain('the audit disk does not answer');

  for (const each of [broker, late]) {
    await servesAsUsual(each);
    expect(await each.child.stop('SIGTERM')).toBe(0);
  }
});

test('half a line on a full disk is no tampering, and the log gives the lost lines back', async () => {
  const broker = await spawnReplica(site, { audit: { file } });
  const limit = (bytes: string) =>
    execFileSync('prlimit', ['--pid', String(writerOf(broker.child)), `--fsize=${bytes}:`]);
  limit('1200');
  for (let n = 0; n < 5; n++) await call(broker, '/reports');
  await waitFor(async () => (await broker.metric('audit_write_failures_total')) === 3);
  limit('unlimited');
  await waitFor(() => readFileSync(file, 'utf8').includes('audit_lost'));
  await broker.child.stop('SIGTERM');

  expect(() => entriesOf(file)).toThrow(/JSON/);
  expect(await verify(file)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(
      /^\S+:4: lost: .* 3 lines .*\nhead .*\n.*not proven whole \(lost\)/,
    ),
  });
  const log = site.write('broker.log', broker.output());
  const found = await audit(['find', file, log, '--event', 'gateway_call', '--json']);
  const calls = found.stdout.trimEnd().split('\n');
  expect(calls).toHaveLength(5);
  const recovered = site.write('recovered.log', textOf(calls.slice(2)));
  expect(await verify(file, log, recovered, '--allow', 'lost')).toMatchObject({ code: 0 });

  const cut = site.write('cut.log', textOf(linesOf(file).toSpliced(1, 1)));
  expect((await verify(cut, '--allow', 'lost')).stdout).toMatch(/^\S+: missing: seq 2 /);
});

test('a writer process that is killed is replaced', async () => {
  const broker = await spawnReplica(site, { audit: { file, required: true } });
  process.kill(writerOf(broker.child), 'SIGKILL');
  await waitFor(async () => (await call(broker, '/trades', TRADE)).status === 200);
  await broker.child.stop('SIGTERM');
  expect(await verify(file, '--allow', 'lost')).toMatchObject({ code: 0 });
});

test('an audit file that is a link to standard error still reaches it', async () => {
  const errors = `${file}.errors`;
  symlinkSync('/dev/stderr', file);
  const rig = await signerRig(scratch);
  const command = [process.execPath, CLI, 'signer', '--config', rig.configure({ audit: { file } })];
  const child = start(scratch, 'sh', ['-c', `exec "$@" 2> ${errors}`, 'sh', ...command]);
  await rig.connect((await child.printed(/"url":"([^"]+)"/))[1]!)();
  await waitFor(() => expect(entriesOf(errors)).toMatchObject([{ event: 'signed' }]));
});
