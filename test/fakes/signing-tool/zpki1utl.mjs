#!/usr/bin/env node
// Stands in for Validata's zpki1utl 6.0, with the options of its help text. The real messages and
// exit codes are unknown, so the messages are made up and the codes mislead on purpose.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { args, cp866, option, recordRun, sign, told, windows1251 } from './stand-in.mjs';

const FLAGS = ['-sign', '-detached', '-registry', '-sendcert', '-crlupdate'];
const WITH_VALUE = ['-profile', '-data', '-out', '-silent'];

function fail(words) {
  if (option('-silent')) writeFileSync(option('-silent'), windows1251(`${words}\r\n`));
  else process.stderr.write(cp866(`${words}\r\n`));
  process.exit(0);
}

function profiles() {
  if (args.includes('-registry')) return [told('registry') ?? 'Стол A'];
  if (!existsSync('pki1.conf')) fail('Не найден файл pki1.conf');
  const text = new TextDecoder('windows-1251').decode(readFileSync('pki1.conf'));
  return [...text.matchAll(/^local: (.*)$/gm)].map(([, name]) => name);
}

recordRun();
const options = args.filter((_, index) => !WITH_VALUE.includes(args[index - 1]));
const unknown = options.find((each) => ![...FLAGS, ...WITH_VALUE].includes(each));
if (unknown) fail(`Неизвестный параметр ${unknown}`);
if (!args.includes('-sign')) fail('Не указана операция');
if (told('error')) fail(told('error'));
if (!profiles().includes(option('-profile'))) fail('Ошибка: профиль не найден');

const signature = sign(
  option('-data'),
  ...(args.includes('-detached') ? [] : ['-nodetach']),
  ...(args.includes('-sendcert') ? [] : ['-nocerts']),
);
writeFileSync(option('-out'), signature);
process.exit(1);
