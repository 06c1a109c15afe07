/** What `init` prints. Every line is a command or a comment, so all of it can be pasted at once. */
import { join } from 'node:path';
import { PROGRAMS, type Program } from '../check/programs.js';
import { urlOf, type Plan } from '../setup/plan.js';
import { lines, shellWord } from '../setup/quoting.js';
import { SANDBOX_ACCOUNTS, SANDBOX_CONSUMER } from '../setup/sandbox-setup.js';
import { ownCommand } from './own-command.js';

const WAIT_SECONDS = '60';
const FIRST_CONSUMER = 'first-consumer';
const onWindows = process.platform === 'win32';

export function sandboxCommands(folder: string, plan: Plan): string {
  const { start, readToken } = commandsIn(folder, plan);
  return lines(
    '# Wrote a set-up with made-up users, which runs against the stand-in for MOEX.',
    '',
    `# Start the three services, ${onWindows ? 'each in a window of its own.' : 'in the background. "kill %1 %2 %3" stops them.'}`,
    start('sandbox'),
    start('signer'),
    start('broker'),
    '',
    `# Read a token over mTLS. The status page is http://127.0.0.1:${plan.broker.opsPort}/`,
    readToken(SANDBOX_ACCOUNTS[0], SANDBOX_CONSUMER),
  );
}

export function liveCommands(folder: string, plan: Plan, hasPrivateCa: boolean): string {
  const { path, own, start, connection, readToken } = commandsIn(folder, plan);
  const { vault, redis, keys } = plan;
  const account = keys[0]?.name ?? '';
  const keyFiles = keys.flatMap(({ backend, settings }) =>
    backend === 'openssl' ? Object.values(settings) : [],
  );
  // PowerShell would append UTF-16 to a UTF-8 file.
  const appendGrant = onWindows ? '' : ` >> ${word(path('broker.yaml'))}`;
  const step = (applies: unknown, ...text: string[]): string[] => (applies ? ['', ...text] : []);
  return lines(
    '# Wrote broker.yaml, signer.yaml, their keys and systemd units. docs/going-live.md explains each step.',
    hasPrivateCa && '# Whoever has ca.key can issue any certificate. Keep it off the servers.',
    ...step(
      true,
      '# Issue a certificate to a consumer, and add its grant to broker.yaml.',
      own('issue', folder, FIRST_CONSUMER, '--accounts', account) + appendGrant,
    ),
    ...step(
      !hasPrivateCa,
      '# Send each .csr file to your CA. Save the certificates beside them as .crt files, and the',
      '# certificate of the CA as ca.crt. broker.crt must allow both server and client authentication.',
    ),
    ...step(
      keyFiles.length > 0,
      `# Put the GOST certificate and its key in the folder, as ${keyFiles.join(' and ')}.`,
    ),
    ...step(
      vault,
      '# As an administrator of Vault, make the policy and the role.',
      `sh ${word(path('setup-vault.sh'))}`,
    ),
    ...step(
      redis,
      '# Make the Redis user. REDISCLI_AUTH holds the password of the administrator.',
      `sh ${word(path('setup-redis.sh'))}`,
    ),
    ...step(
      true,
      '# Check the files.',
      own('check', '--config', path('signer.yaml')),
      own('check', '--config', path('broker.yaml')),
    ),
    ...step(
      true,
      '# Start the two for a trial. For good, use "sudo sh install-service.sh signer", and "broker".',
      '# A signer on another host needs ca.crt and the files whose names start with "signer".',
      start('signer'),
      start('broker'),
    ),
    ...step(
      true,
      '# Add the account, which asks for its login and secrets. Then read its token.',
      `${own('accounts', 'put', account, ...connection('operator'))} &&`,
      readToken(account, FIRST_CONSUMER),
    ),
  );
}

interface Commands {
  path: (name: string) => string;
  own: (...args: string[]) => string;
  start: (name: Program['name']) => string;
  connection: (holder: string) => string[];
  readToken: (account: string, holder: string) => string;
}

function commandsIn(folder: string, { broker }: Plan): Commands {
  const path: Commands['path'] = (name) => join(folder, name);
  const own: Commands['own'] = (...args) => [...ownCommand(), ...args].map(word).join(' ');
  const connection: Commands['connection'] = (holder) =>
    Object.entries({
      url: urlOf(broker),
      ca: path('ca.crt'),
      cert: path(`${holder}.crt`),
      key: path(`${holder}.key`),
    }).flatMap(([flag, value]) => [`--${flag}`, value]);
  return {
    path,
    own,
    connection,
    start: (name) => {
      const command = own(PROGRAMS[name].command, '--config', path(`${name}.yaml`));
      return onWindows ? command : `${command} > ${word(path(`${name}.log`))} 2>&1 &`;
    },
    readToken: (account, holder) =>
      own('token', account, ...connection(holder), '--wait', WAIT_SECONDS),
  };
}

function word(text: string): string {
  if (!onWindows) return shellWord(text);
  return /^[\w.:/\\-]+$/.test(text) ? text : `"${text}"`;
}
