import { existsSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { standIn } from '../fakes/signing-tool/stand-in-home.js';
import { run } from '../support/child.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { keyRig } from './key-rig.js';
import { failureOf, TOKEN, verdictOn } from './signatures.js';

const scratch = new Scratch();
let rig: Awaited<ReturnType<typeof keyRig>>;
beforeEach(async () => (rig = await keyRig(scratch)));
afterEach(scratch.dispose);

const command = (args: string[], more = {}) => ({
  backend: 'command',
  executable: standIn('custom-tool'),
  arguments: args,
  ...more,
});
const keyThat = (behaviour: string, more = {}) =>
  rig.open(command([behaviour, '{input}', '{output}'], more));
const started = (count: number) => waitFor(() => rig.runs().length === count);
const folderOf = ({ args }: any) => dirname(args[1]);

async function allEnded({ pids }: any) {
  const states = async () => (await run('ps', ['-o', 'stat=', '-p', pids.join()])).stdout;
  await waitFor(async () => /^(Z.*\n)*$/.test(await states()));
}

test.each(['binary', 'base64', 'pem', 'utf-16'])('reads %s from a file or stdout', async (form) => {
  for (const key of [await keyThat(form), await rig.open(command([form, '{input}']))]) {
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  }
});

test('gives the program private files, no input and its arguments as they are', async () => {
  const odd = ['C:\\Program Files\\a "b".cer', '$HOME; `id` *', '{1F2E-3D}'];
  const pin = '$& {input}';
  const key = await rig.open(
    command(['binary', '{input}', '{output}', ...odd, '/p:{pin}'], { pin }),
  );
  await key.sign(TOKEN);

  const [first] = rig.runs();
  expect(first).toMatchObject({ stdin: '', modes: [0o700, 0o600] });
  expect(first.args.slice(3)).toEqual([...odd, `/p:${pin}`]);
  expect(existsSync(folderOf(first))).toBe(false);
});

test("finds a relative executable from the configuration's folder", async () => {
  symlinkSync(standIn('custom-tool'), join(rig.directory, 'my tool'));
  const key = await keyThat('binary', { executable: './my tool' });
  expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
});

test.each([
  ['prose', /wrote no binary, Base64 or PEM signature/],
  ['sign-and-fail', /exit code 3/],
  ['flood', /printed more than/],
])('fails on %s, and removes its files', async (behaviour, message) => {
  await expect((await keyThat(behaviour)).sign(TOKEN)).rejects.toThrow(message);
  expect(existsSync(folderOf(rig.runs()[0]))).toBe(false);
});

test('names a missing program, and not its arguments', async () => {
  const more = { executable: './absent', pin: 'MARKER-pin' };
  const key = await rig.open(command(['{input}', '{pin}'], more));
  const { message } = await failureOf(key.sign(TOKEN));
  expect(message).toMatch(/cannot be started \(ENOENT\)/);
  expect(message).not.toContain('MARKER');
});

test.each([
  ['the deadline', () => rig.clock.advance(8000), /timeoutSeconds/],
  ['shutdown', (key: any) => key.close(), /stopping/],
])('kills the program and its children at %s', async (_, end, message) => {
  const key = await keyThat('hang');
  const failure = failureOf(key.sign(TOKEN));
  await started(1);
  await end(key);

  expect((await failure).message).toMatch(message);
  expect(existsSync(folderOf(rig.runs()[0]))).toBe(false);
  await allEnded(rig.runs()[0]);
});

test('does not wait for a child that the program leaves behind', async () => {
  expect(verdictOn(await (await keyThat('leave-child')).sign(TOKEN))).toBe('valid');
  await allEnded(rig.runs()[0]);
});

test('runs a few at once, queues a few, and refuses the rest', async () => {
  const key = await keyThat('wait-for-go', { concurrency: 2, maxWaiting: 1 });
  const admitted = [key.sign(TOKEN), key.sign(TOKEN), key.sign(TOKEN)];
  await expect(key.sign(TOKEN)).rejects.toMatchObject({ fault: 'key_busy' });
  await started(2);
  rig.write('go');
  expect((await Promise.all(admitted)).map(verdictOn)).toEqual(['valid', 'valid', 'valid']);
});

test.each(['73914', 'пароль', 'two words'])(
  'hides the PIN %s, and pauses after two unexplained failures',
  async (pin) => {
    const args = ['echo-and-fail', '{input}', '{output}', '-pin', '{pin}'];
    const key = await rig.open(command(args, { pin }));
    const failures = await Promise.all(Array.from({ length: 6 }, () => failureOf(key.sign(TOKEN))));

    expect(rig.runs()).toHaveLength(2);
    expect(failures.at(-1).fault).toBe('pin_refused');
    expect(failures.map(({ message }) => message).join()).not.toMatch(RegExp(`${pin}|MARKER`));
  },
);

test.each([
  [command(['{inptu}']), /unknown placeholder/],
  [command(['{output}']), /needs \{input\}/],
  [command(['{input}', '{pin}']), /pin: is required/],
  [command(['{input}'], { pin: '1' }), /needs \{pin\}/],
  [command(['{input}'], { executable: 'C:\\sign.CMD' }), /not a batch file/],
])('refuses a mistaken setting: %#', (document, message) => {
  expect(() => rig.bind(document)).toThrow(message);
});
