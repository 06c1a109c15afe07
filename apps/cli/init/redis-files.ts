import { createHash, randomBytes } from 'node:crypto';
import { REDIS_USER } from '../setup/configuration-files.js';
import type { Files, Redis } from '../setup/plan.js';
import { lines, shellWord } from '../setup/quoting.js';

const RULES =
  '~moex-broker:* resetchannels &moex-broker:changes -@all ' +
  '+eval +evalsha +get +set +del +pttl +pexpire +time +publish +subscribe +info';

export function redisFiles(redis: Redis): Files {
  const password = randomBytes(24).toString('hex');
  // Redis takes a hash in place of the password, which so stays out of the process list.
  const hash = createHash('sha256').update(password).digest('hex');
  const select = Number(new URL(redis.url).pathname.slice(1)) > 0 ? ' +select' : '';
  return {
    'redis.password': `${password}\n`,
    'redis.acl': `user ${REDIS_USER} on #${hash} ${RULES}${select}\n`,
    'setup-redis.sh': script(redis),
  };
}

function script({ url, ca, wantsCertificate }: Redis): string {
  const server = [
    `-u ${shellWord(url)}`,
    ca && `--cacert ${ca}`,
    wantsCertificate && '--cert broker.crt --key broker.key',
  ]
    .filter(Boolean)
    .join(' ');
  return lines(
    '#!/bin/sh',
    "# Gives Redis the broker's user, from redis.acl. It is safe to run again.",
    "# Put the administrator's password in REDISCLI_AUTH. Arguments, such as --user admin, go to redis-cli.",
    'set -euf',
    'cd "$(dirname "$0")"',
    'read -r _ user rules <redis.acl',
    `set -- redis-cli -e ${server} "$@"`,
    '',
    '"$@" ACL SETUSER "$user" reset $rules',
    '"$@" ACL SAVE >/dev/null 2>&1 || "$@" CONFIG REWRITE >/dev/null 2>&1 ||',
    '  echo "Redis could not save the user, and will forget it when it restarts. Add the line of redis.acl to its configuration." >&2',
  );
}
