#!/usr/bin/env node
// Stands in for CryptoPro's cryptcp, as public client code describes it.
import { writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { args, base64Lines, cp866, option, recordRun, sign, told } from './stand-in.mjs';

const say = (words) => process.stdout.write(cp866(words));

function finish(code, words) {
  say(`${words}\r\n[ErrorCode: 0x${code}]\r\n`);
  process.exit(parseInt(code, 16) % 256);
}

say('CryptCP 5.0\r\n');
say(told('words') ?? '');
recordRun();
if (!args.includes('-sign')) finish('20000064', 'Ошибка: не указана команда.');
if (told('error')) finish(told('error'), 'Ошибка.');
if (option('-thumbprint') !== 'ab'.repeat(20)) finish('2000012d', 'Сертификат не найден.');

const staysOffline =
  args.includes('-nochain') || (args.includes('-norev') && args.includes('-nonet'));
if (told('network') === 'down' && !staysOffline) await delay(50_000);
if (option('-pin') !== told('pin')) finish('8010006b', `Неверный пароль ${option('-pin')}.`);

const [input, output] = args.slice(-2);
const signature = sign(input, ...(args.includes('-detached') ? [] : ['-nodetach']));
writeFileSync(output, args.includes('-der') ? signature : base64Lines(signature));
finish('00000000', 'Подписанное сообщение успешно создано.');
