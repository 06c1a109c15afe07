import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { standIn } from '../fakes/signing-tool/stand-in-home.js';
import { Scratch } from '../support/scratch.js';
import { waitFor } from '../support/wait-for.js';
import { keyRig } from './key-rig.js';
import { failureOf, TOKEN, verdictOn } from './signatures.js';

const scratch = new Scratch();
let rig: Awaited<ReturnType<typeof keyRig>>;
beforeEach(async () => (rig = await keyRig(scratch)));
afterEach(scratch.dispose);

describe('validata', () => {
  const validata = (more = {}) =>
    rig.open({ backend: 'validata', executable: standIn('zpki1utl'), profile: 'Стол A', ...more });

  test('signs, judging by the output file and not the exit code', async () => {
    expect(verdictOn(await (await validata()).sign(TOKEN))).toBe('valid');
  });

  test("takes profiles from the registry, and puts the signer's certificate in the CMS", async () => {
    await (await validata()).sign(TOKEN);
    expect(rig.runs()[0].args.slice(-4)).toEqual(['-profile', 'Стол A', '-registry', '-sendcert']);
  });

  test('keeps to pki1.conf where there is one, unless told otherwise', async () => {
    rig.write('pki1.conf', 'default: DeskB\r\n\r\nlocal: DeskB\r\n');
    expect(verdictOn(await (await validata({ profile: 'DeskB' })).sign(TOKEN))).toBe('valid');
    expect(verdictOn(await (await validata({ profiles: 'registry' })).sign(TOKEN))).toBe('valid');
  });

  test('says where pki1.conf belongs', async () => {
    const key = await validata({ profiles: 'pki1.conf' });
    await expect(key.sign(TOKEN)).rejects.toThrow(/Put it in the configuration's folder/);
  });

  test('reads the messages of a silent run from their file', async () => {
    const key = await validata({ profile: 'Other', silent: true, updateCrls: true });
    await expect(key.sign(TOKEN)).rejects.toThrow(/no such profile.*Ошибка: профиль не найден/);
    expect(rig.runs()[0].args).toContain('-crlupdate');
  });

  test.each([
    [{ pin: '1234' }, /pin: cannot reach zpki1utl/],
    [{ silent: true, arguments: ['{input}'] }, /silent: has no effect beside arguments/],
  ])('refuses %j', async (more, message) => {
    await expect(validata(more)).rejects.toThrow(message);
  });

  test('translates a known error, and quotes its CP866 words', async () => {
    const key = await validata({ profile: 'Other' });
    await expect(key.sign(TOKEN)).rejects.toThrow(/no such profile.*Ошибка: профиль не найден/);
  });

  test.each([
    ['Ключевой носитель не найден', /Connect its carrier/, 2],
    ['Истёк срок действия сертификата', /has expired/, 2],
    ['Сбой датчика', /It printed: Сбой датчика/, 2],
    ['Неверный ПИН-код', /PIN/, 1],
  ])('explains "%s", and tries again unless it is the PIN', async (words, message, runs) => {
    rig.write('error', words);
    const key = await validata();
    await expect(key.sign(TOKEN)).rejects.toThrow(message);
    await expect(key.sign(TOKEN)).rejects.toThrow(message);
    expect(rig.runs()).toHaveLength(runs);
  });
});

describe('cryptopro', () => {
  const cryptopro = (more = {}) =>
    rig.open({
      backend: 'cryptopro',
      executable: standIn('cryptcp'),
      thumbprint: 'ab'.repeat(20),
      ...more,
    });

  test("signs with a thumbprint copied from Windows' dialogue", async () => {
    const key = await cryptopro({ thumbprint: `\u200e${'ab '.repeat(20)}` });
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  });

  test("takes arguments of the user's own", async () => {
    const args = '-sign -detached -nochain -thumbprint {thumbprint} {input} {output}'.split(' ');
    expect(verdictOn(await (await cryptopro({ arguments: args })).sign(TOKEN))).toBe('valid');
    expect(rig.runs()[0].args).toContain('-nochain');
  });

  test.each([
    ['offline', ['-norev', '-nonet']],
    ['none', ['-nochain']],
  ])('with chainCheck: %s, signs without a network', async (chainCheck, flags) => {
    rig.write('network', 'down');
    expect(verdictOn(await (await cryptopro({ chainCheck })).sign(TOKEN))).toBe('valid');
    expect(rig.runs()[0].args.slice(5, -2)).toEqual(flags);
  });

  test("finds the 64-bit program under Windows' other name", async () => {
    symlinkSync(standIn('cryptcp'), join(rig.directory, 'cryptcp.x64.exe'));
    Object.assign(rig.environment, { PATH: `${rig.directory}:${process.env.PATH}` });
    const key = await cryptopro({ executable: 'cryptcp.exe' });
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  });

  test('comes back to a right PIN after two time-outs and a pause', async () => {
    rig.write('pin', '007123');
    rig.write('network', 'down');
    const key = await cryptopro({ pin: '007123' });
    for (const runs of [1, 2]) {
      const failure = failureOf(key.sign(TOKEN));
      await waitFor(() => rig.runs().length === runs);
      await rig.clock.advance(8000);
      expect((await failure).message).toMatch(/timeoutSeconds.*see chainCheck/);
    }
    rig.write('network', 'up');
    await expect(key.sign(TOKEN)).rejects.toThrow(/tried again in 30 s.*see chainCheck/);

    await rig.clock.advance(30_000);
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  });

  test.each([
    ['an unlisted code', '', '80090020', 4],
    ['words, before a code that is not about the PIN', 'Wrong pin, 9 tries left.\n', '80090022', 1],
  ])('does not lock a carrier that refuses with %s', async (_, words, code, runs) => {
    rig.write('words', words);
    rig.write('error', code);
    const key = await cryptopro({ pin: '555999', maxPinFailures: 4 });
    for (let day = 0; day < 12; day++) {
      await failureOf(key.sign(TOKEN));
      await rig.clock.advance(86_400_000);
    }
    expect(rig.runs()).toHaveLength(runs);
  });

  test.each([
    ['2000012c', /cannot open the certificate store/],
    ['20000131', /will not sign with this certificate/],
    ['20000132', /will not sign with this certificate/],
    ['20000066', /asked whether to go on/],
    ['80090022', /needs a dialogue/],
    ['20000136', /Connect its carrier/],
  ])('does not blame the PIN for error %s', async (code, message) => {
    rig.write('error', code);
    const key = await cryptopro({ pin: '007123', maxPinFailures: 1 });
    expect(await failureOf(key.sign(TOKEN))).toMatchObject({
      fault: 'signing_failed',
      message: expect.stringMatching(message),
    });
  });

  test.each([
    ['8010006c', /carrier is locked/],
    ['2000012d', /no such certificate/],
    ['2000012E', /Several certificates/],
    ['20000133', /chain is not verified/],
    ['20000135', /refused the PIN/],
    ['20000136', /cannot reach the private key/],
    ['20000325', /licence has expired/],
    ['80090010', /private key has expired/],
    ['80090020', /exit code 32.*Ошибка\.\n\[ErrorCode: 0x80090020\]/s],
  ])('explains error %s', async (code, message) => {
    rig.write('error', code);
    await expect((await cryptopro()).sign(TOKEN)).rejects.toThrow(message);
  });

  test('tries a wrong PIN once, never shows it, and goes on when its file changes', async () => {
    rig.write('pin', '007123');
    const key = await cryptopro({ pinFile: rig.write('my.pin', '555999\r\n'), concurrency: 8 });
    const failures = await Promise.all(
      Array.from({ length: 20 }, () => failureOf(key.sign(TOKEN))),
    );

    expect(rig.runs()).toHaveLength(1);
    expect(failures[0].message).toContain('Неверный пароль [removed]');
    for (const { fault, message } of failures) {
      expect(fault).toBe('pin_refused');
      expect(message).not.toContain('555999');
    }
    rig.write('my.pin', '007123\n');
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  });

  test('does not blame the PIN for a carrier that is not connected', async () => {
    rig.write('pin', '007123');
    rig.write('error', '20000136');
    const key = await cryptopro({ pin: '007123' });
    for (let i = 0; i < 3; i++) await failureOf(key.sign(TOKEN));
    rig.write('error', '');
    expect(verdictOn(await key.sign(TOKEN))).toBe('valid');
  });
});
