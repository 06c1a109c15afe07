import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Scratch } from '../support/scratch.js';

// Runs a unit's own ExecStart and ExecReload, with none of its restrictions.
const SYSTEMCTL = `
for unit; do :; done
unit=$here/\${unit%.service}
setting() { sed -n "s/^$1=//p" "$unit.service"; }
logged() { until grep -q "$1" "$unit.log"; do kill -0 "$(cat "$unit.pid")"; /bin/sleep 0.1; done; }
case $1 in
restart)
  : >"$unit.log"
  setsid sh -c "cd /; exec $(setting ExecStart)" </dev/null >>"$unit.log" 2>&1 &
  echo $! >"$unit.pid" ;;
status) logged listening || { cat "$unit.log"; exit 3; } ;;
reload)
  : >"$unit.log"
  MAINPID=$(cat "$unit.pid") sh -c "$(setting ExecReload)"
  logged reloaded ;;
esac`;

const STAND_INS = {
  systemctl: SYSTEMCTL,
  install: 'cp "$3" "$here"',
  useradd: '',
  chown: 'shift; owner=$1; shift; ls -d "$@" >>"$here/$owner.owns"',
  sleep: '',
};

/** A folder for PATH, with stand-ins for the commands that would change this host. */
export function serviceManager(scratch: Scratch) {
  const bin = scratch.directory();
  const add = (name: string, body: string) =>
    writeFileSync(join(bin, name), `#!/bin/sh -e\nhere=${bin}\n${body}\n`, { mode: 0o755 });
  const linesOf = (name: string) =>
    existsSync(join(bin, name)) ? readFileSync(join(bin, name), 'utf8').trim().split('\n') : [];
  for (const [name, body] of Object.entries(STAND_INS)) add(name, body);
  scratch.defer(() => {
    for (const pid of ['broker', 'signer'].flatMap((name) => linesOf(`moex-${name}.pid`))) {
      try {
        process.kill(-Number(pid), 'SIGKILL');
      } catch {
        // It has stopped by itself.
      }
    }
  });
  return { bin, add, filesOf: (user: string) => linesOf(`${user}.owns`).sort() };
}
