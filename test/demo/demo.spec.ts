import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, run, start } from '../support/child.js';
import { Scratch } from '../support/scratch.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const demo = (args: string[], env = {}) =>
  run(process.execPath, [CLI, 'demo', '--once', ...args], { env });

async function pasted(output: string) {
  const lines = output.split('\n').filter((line) => line.startsWith('curl '));
  const replies = [];
  for (const line of lines) replies.push((await run('sh', ['-c', line], { cwd: '/' })).stdout);
  return replies;
}

test('--once needs nothing but Node, and ignores overrides meant for a real broker', async () => {
  const env = {
    PATH: '',
    TMPDIR: scratch.directory(),
    MOEX_BROKER__MOEX__TOKEN_URL: 'not a URL',
  };
  expect(await demo([], env)).toEqual({
    code: 0,
    stdout: expect.stringContaining('the sandbox API accepted it, as desk-a@example.org'),
    stderr: '',
  });
});

test('its curl lines work when pasted, and its files start the same services again', async () => {
  const folder = join(scratch.directory(), "демо it's: $HOME");
  expect((await demo(['--dir', folder])).code).toBe(0);
  const child = start(scratch, process.execPath, [CLI, 'demo', '--dir', folder]);
  await child.printed(/Ctrl\+C/);
  const message = '8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01';
  const sent = `"login":"desk-b@example.org".*${createHash('sha256').update(message).digest('hex')}`;
  const expected = ['"access_token"', sent, '"state"', 'moex_broker_'];
  const replies = expected.map((text) => expect.stringMatching(text));
  expect(await pasted(child.stdout)).toEqual(replies);
  expect(await child.stop('SIGINT')).toBe(0);

  for (const [command, name] of Object.entries({
    sandbox: 'sandbox',
    signer: 'signer',
    serve: 'broker',
  })) {
    const args = [CLI, command, '--config', join(folder, `${name}.yaml`)];
    await start(scratch, process.execPath, args).printed(/listening|controlUrl/);
  }
  expect(await pasted(child.stdout)).toEqual(replies);
});

test('it leaves a folder with files of its own alone', async () => {
  const folder = scratch.directory();
  writeFileSync(join(folder, 'store.key'), 'precious');

  expect(await demo(['--dir', folder])).toMatchObject({
    code: 2,
    stderr: `${folder} has files of its own. Give --dir a new or empty folder.\n`,
  });
  expect((await demo(['--dir', join(folder, 'store.key')])).stderr).toMatch(/cannot write to/);
  expect(readFileSync(join(folder, 'store.key'), 'utf8')).toBe('precious');
});
